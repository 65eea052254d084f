#include "io/tracks/trajectory.hpp"

#include <array>

#include "core/geometry/rotation.hpp"
#include "core/localizer/validation.hpp"
#include "io/support/table.hpp"
#include "io/support/time_order.hpp"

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

std::vector<PoseSample> kitti_poses_in(Table& table, Warnings& warnings, std::vector<std::int64_t> times_ns) {
  constexpr std::int64_t kKittiPeriodNs = 100'000'000;
  const std::int64_t start_ns = times_ns.empty() ? 0 : times_ns.front();
  if (const Path file = table.file().parent_path() / "times.txt"; std::filesystem::exists(file)) {
    Table times(file, warnings);
    times.find_time(0.1);
    for (times_ns.clear(); times.next();) times_ns.push_back(times.time_ns());
    // KITTI's own count from the first frame.
    if (times_ns.front() == 0) {
      for (std::int64_t& time_ns : times_ns) time_ns += start_ns;
    }
  }
  if (times_ns.size() < table.rows()) {
    warnings.push_back(
        table.file().string() +
        ": the poses have no times, and are taken to be ten a second. Put a times.txt beside them.");
    times_ns.clear();
    for (std::size_t i = 0; i < table.rows(); ++i)
      times_ns.push_back(start_ns + static_cast<std::int64_t>(i) * kKittiPeriodNs);
  }
  std::vector<PoseSample> poses;
  while (table.next()) {
    Eigen::Matrix<double, 3, 4> matrix;
    for (int i = 0; i < 12; ++i) matrix(i / 4, i % 4) = table.number(i);
    const Matrix3d rotation = matrix.leftCols<3>();
    if (!(rotation * rotation.transpose()).isIdentity(0.01) || rotation.determinant() < 0 ||
        !(matrix.norm() < 1e9))
      table.fail("the twelve numbers are not a rotation and a translation",
                 "Give the matrix row by row, as KITTI does");
    poses.push_back({times_ns[poses.size()], {best_rotation(rotation), matrix.col(3)}});
  }
  put_in_order(poses, table.file(), warnings);
  return poses;
}

std::vector<PoseSample> poses_in(Table& table, Warnings& warnings,
                                 const std::vector<std::int64_t>& times_ns = {}) {
  if (table.width() == 12 && !quaternion_columns(table)) return kitti_poses_in(table, warnings, times_ns);
  const bool is_euroc = table.width() == 17;  // With velocity and biases, and w first.
  const QuaternionColumns rotation = quaternion_columns(table).value_or(
      is_euroc ? QuaternionColumns{4, 5, 6, 7} : QuaternionColumns{7, 4, 5, 6});
  const std::size_t x = table.column({"tx", "x", "px", "prsrx"}).value_or(1);
  const std::size_t y = table.column({"ty", "y", "py", "prsry"}).value_or(2);
  const std::size_t z = table.column({"tz", "z", "pz", "prsrz"}).value_or(3);
  std::vector<PoseSample> poses;
  table.for_each_row(warnings, [&] {
    const PoseSample pose{
        table.time_ns(),
        {quaternion_at(table, rotation), {table.number(x), table.number(y), table.number(z)}}};
    if (!is_valid(pose)) table.fail("the position is out of range", "Correct the row or remove it");
    poses.push_back(pose);
  });
  put_in_order(poses, table.file(), warnings);
  return poses;
}

}  // namespace

std::vector<PoseSample> read_poses(const Path& file, Warnings& warnings,
                                   const std::vector<std::int64_t>& times_ns) {
  Table table(file, warnings);
  table.find_time(0.1);
  if (table.column({"latitude", "lat"}))
    table.fail("this is a track on the Earth, not an odometry", "Give it as the fixes");
  return poses_in(table, warnings, times_ns);
}

Trajectory read_trajectory(const Path& file, Warnings& warnings) {
  Table table(file, warnings);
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
