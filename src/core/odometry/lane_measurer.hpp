#pragma once

#include <utility>

#include "core/odometry/lane_sighting.hpp"
#include "core/road_view/road_view.hpp"

namespace wayfix {

/// Puts the lines that a RoadView follows into metres and into the vehicle's left and right, frame by frame.
class LaneMeasurer {
 public:
  explicit LaneMeasurer(bool keep_history) : keep_history_(keep_history) {}

  /// `height_m` is the camera's, and `body_cam` is where the body sits in its frame.
  void follow(const RoadView& road, std::int64_t timestamp_ns, double height_m, const Vector3d& body_cam);

  /// Empty if no frame has come since the last call.
  std::optional<LaneSighting> take_sighting() { return std::exchange(sighting_, std::nullopt); }
  [[nodiscard]] const LaneLines& latest() const { return latest_; }
  std::vector<LaneLines> take_history() { return std::exchange(history_, {}); }

 private:
  bool keep_history_;
  LaneLines latest_;
  std::optional<LaneSighting> sighting_;
  std::vector<LaneLines> history_;
};

/// The lines in the picture. `scale` multiplies the pixels.
std::vector<TracedLine> traced_lines(const RoadView& road, const Camera& camera, double scale);

}  // namespace wayfix
