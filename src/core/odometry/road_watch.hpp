#pragma once

#include <optional>

#include "core/odometry/window_state.hpp"

namespace wayfix {

/// Measures each keyframe's stride on the road, and notices when the window's scale has parted from it.
class RoadWatch {
 public:
  /// Sets the newest frame's `road`. Returns the road's speed if the window's has long disagreed with it.
  std::optional<double> measure(const FeatureTracker& tracker, const Pyramid& key_image, RoadQuery query,
                                WindowState& window);

  [[nodiscard]] bool is_in_view() const { return misses_ < kMissesToLose; }
  [[nodiscard]] bool was_seen() const { return was_seen_; }

 private:
  static constexpr int kMissesToLose = 3;

  int misses_ = kMissesToLose;
  int disputes_ = 0;
  bool was_seen_ = false;
};

}  // namespace wayfix
