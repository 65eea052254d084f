#pragma once

#include <optional>

#include "core/odometry/lane_height.hpp"
#include "core/odometry/motion.hpp"
#include "core/odometry/window_odometry.hpp"

namespace wayfix {

/// Keeps account of what the drive has measured of the lens and the height, and what is still a guess.
class RigLearner {
 public:
  /// The calibration must outlive it.
  explicit RigLearner(const Calibration& calibration) : calibration_(calibration) {}

  /// After each picture. Once, it returns a height by the lane's width that the window has nothing to weigh
  /// against.
  std::optional<double> follow(WindowOdometry& window, const RoadView& road, double interval_s);
  void forget_road() { lane_height_ = {}; }

  /// The best figure there is, for distances across the road. Those do not depend on the focal length.
  [[nodiscard]] double height_m(const WindowOdometry& window) const;
  /// With only what the drive has measured. The rest stays as it was given, or marked as a guess.
  [[nodiscard]] Calibration learnt(const WindowOdometry& window, const MeasuredScale& scale) const;

 private:
  const Calibration& calibration_;
  LaneHeight lane_height_;
  /// How far the camera has turned in bends.
  double turned_rad_ = 0;
};

}  // namespace wayfix
