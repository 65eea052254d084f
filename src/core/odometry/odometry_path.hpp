#pragma once

#include <vector>

#include "core/geometry/rotation.hpp"
#include "wayfix/samples.hpp"

namespace wayfix {

/// The odometry's path with hindsight: each pose hangs on a keyframe, which takes the place it had when
/// it left the window.
class OdometryPath {
 public:
  /// Fixes the next keyframe. `unit` is the length on which its scale rested then: the camera's height.
  void settle(const Pose& T_previous_keyframe, double unit) {
    keyframes_.push_back({T_previous_keyframe, unit});
  }
  [[nodiscard]] std::size_t settled() const { return keyframes_.size(); }

  /// The keyframe need not be settled yet.
  void add(std::int64_t timestamp_ns, std::size_t keyframe, const Pose& T_keyframe_now, double unit) {
    poses_.push_back({timestamp_ns, keyframe, {T_keyframe_now, unit}});
  }

  /// Corrects the lengths from keyframe `first` up to, and without, keyframe `end`.
  void stretch(std::size_t first, std::size_t end, double factor);

  /// With every step put into the unit as it was known in the end.
  [[nodiscard]] std::vector<PoseSample> poses(double final_unit) const;

 private:
  struct Link {
    Pose pose;
    double unit = 1;
  };
  struct Hung {
    std::int64_t timestamp_ns = 0;
    std::size_t keyframe = 0;
    Link link;
  };

  std::vector<Link> keyframes_;
  std::vector<Hung> poses_;
};

}  // namespace wayfix
