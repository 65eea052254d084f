#pragma once

#include <vector>

#include "io/support/input_error.hpp"
#include "io/support/sensor_log.hpp"

// The data.csv of each sensor. Columns are found by name, else by their usual order, with a warning.
namespace wayfix {

std::vector<ImuSample> read_imu(const Path& file, Warnings& warnings);
std::vector<GnssFix> read_gnss(const Path& file, Warnings& warnings);
std::vector<MagnetometerSample> read_magnetometer(const Path& file, Warnings& warnings);
/// Any sensor with the columns x, y and z, in its own unit.
std::vector<AxesSample> read_axes(const Path& file, Warnings& warnings);
std::vector<SpeedSample> read_speeds(const Path& file, Warnings& warnings);

}  // namespace wayfix
