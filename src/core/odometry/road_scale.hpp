#pragma once

#include <optional>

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
  /// What the view from above made of a frame.
  void add(const std::optional<RoadSpeed>& speed, double interval_s);
  /// The stride by that view since the last keyframe, if it measured most of the time.
  [[nodiscard]] std::optional<RoadStride> viewed_stride() const;
  void begin_stride() { viewed_ = {}; }

  /// Sets the newest frame's `road`. Returns the road's speed if the window's has long disagreed with it.
  std::optional<double> measure(const FeatureTracker& tracker, const Pyramid& key_image, RoadQuery query,
                                WindowState& window);

  [[nodiscard]] bool is_in_view() const { return misses_ < kMissesToLose; }
  /// Whether the patches have held the window's scale at most of the last keyframes.
  [[nodiscard]] bool has_patches() const { return patch_share_ > 0.5; }
  [[nodiscard]] bool was_seen() const { return was_seen_; }

 private:
  static constexpr int kMissesToLose = 3;

  /// Sums over the time since the last keyframe.
  struct Viewed {
    double all_s = 0;
    double measured_s = 0;
    double heights = 0;
    double sigma_heights = 0;
  };

  Viewed viewed_;
  int misses_ = kMissesToLose;
  int patch_misses_ = kMissesToLose;
  int keyframes_ = 0;
  double patch_share_ = 0;
  int disputes_ = 0;
  double last_heights_per_s_ = 1;
  bool was_seen_ = false;
};

}  // namespace wayfix
