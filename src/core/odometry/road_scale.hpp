#pragma once

#include <optional>

#include "core/odometry/camera_errors.hpp"
#include "core/odometry/window_state.hpp"
#include "core/road_view/road_speed.hpp"

namespace wayfix {

/// Measures each keyframe's stride on the road, and notices when the window's scale has parted from it.
/// Patches of asphalt give the finer stride, where there is texture and the vehicle is slow enough to see it
/// twice. The view from above gives one at any speed.
/// Scale from the ground plane is Song and Chandraker's (2014):
///
///     log(stride) = log(stride in heights) + log(height)
///
class RoadScaleMonitor {
 public:
  explicit RoadScaleMonitor(const CameraErrors& errors = {}) : errors_(errors) {}

  /// What the view from above made of a frame, and the direction in which it looks along the road.
  void add(const std::optional<RoadSpeed>& speed, const Vector3d& ahead_cam, double interval_s);
  /// The stride by that view since the last keyframe, if it measured most of the time.
  [[nodiscard]] std::optional<RoadStride> viewed_stride() const;
  /// The direction of that stride in the camera's frame.
  [[nodiscard]] std::optional<Vector3d> viewed_direction() const;
  void begin_stride() { viewed_ = {}; }

  /// Sets the newest frame's `road`. Returns the road's speed if the window's has long disagreed with it.
  /// Without `key_image` no patches are tried.
  std::optional<double> measure(const FeatureTracker& tracker, const Pyramid* key_image, RoadQuery query,
                                WindowState& window);

  [[nodiscard]] bool is_in_view() const { return misses_ < kMissesToLose; }
  /// The logarithm of the road's strides over the window's, as a mean over the last second, less what the
  /// road's own swing explains.
  [[nodiscard]] double lasting_miss() const { return std::max(0.0, std::abs(miss_) - swing_ / 2); }
  /// Whether patches gave the last stride, and agreed with the window.
  [[nodiscard]] bool has_patches() const { return patch_misses_ == 0; }
  [[nodiscard]] bool was_seen() const { return was_seen_; }

 private:
  static constexpr int kMissesToLose = 3;

  /// Sums over the time since the last keyframe.
  struct Viewed {
    double all_s = 0;
    double measured_s = 0;
    double heights = 0;
    double sigma_heights = 0;
    Vector3d direction = Vector3d::UnitZ();
  };

  void follow_misses(double heights_per_s, double miss, double interval_s);

  CameraErrors errors_;
  Viewed viewed_;
  int misses_ = kMissesToLose;
  int patch_misses_ = kMissesToLose;

  int disputes_ = 0;
  double miss_ = 0;
  /// The road's speed, as far as a vehicle could follow it, and the mean logarithm of its departure from
  /// that.
  double drivable_ = 0;
  double swing_ = 0;

  double last_heights_per_s_ = 1;
  bool was_seen_ = false;
};

}  // namespace wayfix
