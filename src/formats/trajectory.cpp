#include "formats/trajectory.hpp"

#include <array>

#include "formats/table.hpp"
#include "formats/time_order.hpp"
#include "localizer/validation.hpp"

namespace wayfix {
namespace {

using QuaternionColumns = std::array<std::size_t, 4>;

std::optional<QuaternionColumns> quaternion_columns(const Table& table) {
  const auto w = table.column({"qw", "qrsw"});
  const auto x = table.column({"qx", "qrsx"});
  const auto y = table.column({"qy", "qrsy"});
  const auto z = table.column({"qz", "qrsz"});
  return w && x && y && z ? std::optional(QuaternionColumns{*w, *x, *y, *z}) : std::nullopt;
}

Eigen::Quaterniond quaternion_at(const Table& table, const QuaternionColumns& columns) {
  const Eigen::Quaterniond rotation(table.number(columns[0]), table.number(columns[1]),
                                    table.number(columns[2]), table.number(columns[3]));
  if (std::abs(rotation.norm() - 1) > 0.01)
    table.fail("the quaternion is not of unit length",
               "Check the order of the columns: time, x y z, qx qy qz qw");
  return rotation.normalized();
}

std::vector<PoseSample> poses_in(Table& table, Warnings& warnings) {
  const QuaternionColumns rotation = quaternion_columns(table).value_or(QuaternionColumns{7, 4, 5, 6});
  const std::size_t x = table.column({"tx", "x", "px", "prsrx"}).value_or(1);
  const std::size_t y = table.column({"ty", "y", "py", "prsry"}).value_or(2);
  const std::size_t z = table.column({"tz", "z", "pz", "prsrz"}).value_or(3);
  std::vector<PoseSample> poses;
  while (table.next()) {
    poses.push_back({table.time_ns(),
                     {quaternion_at(table, rotation), {table.number(x), table.number(y), table.number(z)}}});
    if (!is_valid(poses.back())) table.fail("the position is out of range", "Correct the row or remove it");
  }
  put_in_order(poses, table.file(), warnings);
  return poses;
}

}  // namespace

std::vector<PoseSample> read_poses(const Path& file, Warnings& warnings) {
  Table table(file);
  table.find_time(0.1);
  if (table.column({"latitude", "lat"}))
    table.fail("this is a track on the Earth, not an odometry", "Give it with --gnss");
  return poses_in(table, warnings);
}

Trajectory read_trajectory(const Path& file, Warnings& warnings) {
  Table table(file);
  table.find_time(0.1);
  const auto latitude = table.column({"latitude", "lat"});
  const auto longitude = table.column({"longitude", "lon"});
  if (!latitude || !longitude) return {{}, poses_in(table, warnings)};
  const auto altitude = table.column({"altitude", "alt"});
  const auto radius = table.column({"radius95"});
  const auto rotation = quaternion_columns(table);
  std::vector<TrackPoint> track;
  while (table.next()) {
    if (table.cell(*latitude).empty()) continue;
    track.push_back(
        {table.time_ns(),
         {table.number(*latitude), table.number(*longitude), table.optional_number(altitude).value_or(0)},
         rotation ? std::optional(quaternion_at(table, *rotation)) : std::nullopt,
         table.optional_number(radius)});
    if (!is_valid(track.back().position))
      table.fail("the place is not on the Earth", "Check the order of latitude and longitude");
  }
  if (track.empty()) table.fail("no row has a position", "Give a file with positions");
  put_in_order(track, file, warnings);
  return {std::move(track), {}};
}

}  // namespace wayfix
