#pragma once

#include <optional>
#include <vector>

#include "core/odometry/window_odometry.hpp"

namespace wayfix {

/// Joins one window after another into an unbroken path of the camera. The path is tied to the window's
/// oldest frame, so no revision of the window moves the past. For hindsight, each pose hangs on a keyframe,
/// which takes the place that it had when it left the window.
class WindowChain {
 public:
  explicit WindowChain(bool keep_history) : keep_history_(keep_history) {}

  /// After each frame.
  void follow(const WindowOdometry& window, const FrameOutcome& outcome);
  /// Before a window gives way to one that starts so, at this time.
  void close(const WindowOdometry& window, const WindowStart& start, std::int64_t time_ns);
  /// The camera's pose now. With `record`, it joins the path.
  Pose advance(const WindowOdometry& window, std::int64_t now_ns, bool record);
  /// The path, in the scale that was known in the end.
  std::vector<PoseSample> finish(const WindowOdometry& window);

  /// How many keyframes have left the windows.
  [[nodiscard]] std::int64_t keyframes() const { return settled_; }

 private:
  struct Keyframe {
    /// In camera heights, as the window had those.
    Pose T_previous_this;
    /// By how much the logarithm of the scale had been revised since the keyframe before, and the variance of
    /// its walk.
    double revision = 0;
    double walk_variance = 0;
    std::optional<RoadStride> road;
    /// An IMU or a second camera held its scale.
    bool is_held = false;
    /// The sum of the revisions when it was settled.
    double revised = 0;
  };
  struct Hung {
    std::int64_t timestamp_ns = 0;
    std::size_t keyframe = 0;
    /// In camera heights too, and in the scale of `revised` revisions.
    Pose T_keyframe_now;
    double revised = 0;
  };

  /// Returns false if either is too slow to tell.
  bool tie(double pace_before, double pace_after);
  void settle(const WindowOdometry& window, const Pose& T_previous_this, const WindowFrame& frame);
  void settle_all(const WindowOdometry& window);
  [[nodiscard]] std::vector<double> scale_corrections() const;
  void straighten_start(std::vector<PoseSample>& poses) const;

  bool keep_history_;

  Pose T_out_oldest_;
  std::optional<PoseSample> given_;
  std::int64_t settled_ = 0;
  /// The sum of the revisions of the scale's logarithm, and that sum at the last keyframe.
  double revised_ = 0;
  double settled_revised_ = 0;
  /// The speed at which the last window ended, in heights a second, until the next has settled a keyframe.
  std::optional<double> closed_pace_;
  /// When the scale was first known.
  std::optional<std::int64_t> scaled_ns_;
  std::vector<Keyframe> keyframes_{Keyframe()};
  std::vector<Hung> poses_;
};

}  // namespace wayfix
