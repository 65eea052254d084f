#pragma once

#include <vector>

#include "io/support/input_error.hpp"
#include "io/support/sensor_log.hpp"
#include "io/support/table.hpp"

// The data.csv of each sensor. Columns are found by name, else by their usual order, with a warning.
namespace wayfix {

/// Where a table has its positions.
struct PlaceColumns {
  std::size_t latitude = 0;
  std::size_t longitude = 0;
  /// There are no names, so the next may be the altitude.
  bool are_by_order = false;
  /// The hemispheres, where they have columns of their own.
  std::optional<std::size_t> north_south;
  std::optional<std::size_t> east_west;
};

PlaceColumns place_columns(const Table& table, Warnings& warnings);
/// Of the row in hand, with no altitude. Throws InputError.
Geodetic place_at(const Table& table, const PlaceColumns& columns);

std::vector<ImuSample> read_imu(const Path& file, Warnings& warnings);
std::vector<GnssFix> read_gnss(const Path& file, Warnings& warnings);
std::vector<MagnetometerSample> read_magnetometer(const Path& file, Warnings& warnings);
/// Any sensor with the columns x, y and z, in its own unit.
std::vector<AxesSample> read_axes(const Path& file, Warnings& warnings);
std::vector<SpeedSample> read_speeds(const Path& file, Warnings& warnings);

}  // namespace wayfix
