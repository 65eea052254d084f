#pragma once

#include <functional>
#include <optional>
#include <vector>
#include "wayfix/samples.hpp"

// Two sensors that rode together, matched by how they moved. `camera` is a camera's own odometry.

namespace wayfix {

/// Whether the video may begin at this time of the track's clock. Null for any.
using MayBegin = std::function<bool(std::int64_t)>;

struct MatchedOffset {
  /// What to add to the camera's times to put them on the track's clock.
  std::int64_t offset_ns = 0;
  double sigma_s = 0;
  /// The log-odds of the match against one by chance, anywhere that was searched.
  double evidence = 0;
};

/// Empty unless one offset fits clearly better than all others.
std::optional<MatchedOffset> offset_to_track(const std::vector<PoseSample>& camera,
                                             const std::vector<GnssFix>& track,
                                             const MayBegin& may_begin = nullptr);

/// How far a camera turned to the left from one picture to the next.
struct SeenTurn {
  std::int64_t from_ns = 0;
  std::int64_t to_ns = 0;
  double turn_rad = 0;
};

/// The same for photos whose clock is within a few minutes. Empty too unless it beats chance.
std::optional<MatchedOffset> offset_by_turns(const std::vector<SeenTurn>& turns,
                                             const std::vector<GnssFix>& track);

struct TimeLapse {
  /// Of its first frame, on the track's clock.
  std::int64_t start_ns = 0;
  double interval_s = 0;
};

/// The same for a camera with a pose for each frame, whose frames are at least `least_interval_s` apart in
/// real time.
std::optional<TimeLapse> lapse_on_track(const std::vector<PoseSample>& camera,
                                        const std::vector<GnssFix>& track, double least_interval_s,
                                        const MayBegin& may_begin);

/// The same for a gyro whose clock is within a few seconds.
std::optional<std::int64_t> offset_to_gyro(const std::vector<PoseSample>& camera,
                                           const std::vector<ImuSample>& imu);

/// The typical gap, in rad/s, between the camera's turns and the gyro's if this is the rotation between them.
double turn_misfit(const std::vector<PoseSample>& camera, const std::vector<ImuSample>& imu,
                   const Eigen::Quaterniond& R_cam_imu);

}  // namespace wayfix
