#pragma once

#include <optional>
#include <vector>

#include "io/support/input_error.hpp"
#include "wayfix/samples.hpp"

namespace wayfix {

/// Poses in a local frame: TUM (time, position, qx qy qz qw), or a CSV with named columns such as EuRoC's.
/// KITTI's rows of twelve numbers have no times: they get those of a times.txt beside the file, else
/// `times_ns` if there are enough, else ten a second from `times_ns`'s first or from zero.
std::vector<PoseSample> read_poses(const Path& file, Warnings& warnings,
                                   const std::vector<std::int64_t>& times_ns = {});

struct TrackPoint {
  std::int64_t timestamp_ns = 0;
  Geodetic position;
  std::optional<Eigen::Quaterniond> R_enu_body;
  std::optional<double> radius_95_m;
};

/// A track on the Earth, or poses in a frame of their own: one of the two is filled.
struct Trajectory {
  std::vector<TrackPoint> track;
  std::vector<PoseSample> poses;
};

/// A truth.csv, a run's CSV, a GNSS file, or poses.
Trajectory read_trajectory(const Path& file, Warnings& warnings);

}  // namespace wayfix
