#pragma once

#include "core/odometry/speed_filter.hpp"
#include "core/odometry/window_odometry.hpp"

namespace wayfix {

/// Gives a camera with no other sensor its velocity wherever the window's own scale cannot be relied on: at
/// speed, in the dark, on bare asphalt. The speed is then SpeedFilter's, and the direction the road's. The
/// rotation stays the window's, unless that has parted from what the tracks alone show, as when a lorry
/// alongside has most of them.
class RoadVelocity {
 public:
  explicit RoadVelocity(bool keep_history) : keep_history_(keep_history), filter_(keep_history) {}

  /// After each frame. `height_m` is the one that the window assumes.
  void follow(const WindowOdometry& window, const RoadView& road, const FrameOutcome& outcome,
              std::int64_t time_ns, double height_m);

  /// In the camera's frame. Empty where the window's own velocity stands.
  [[nodiscard]] std::optional<Vector3d> velocity_m_s() const;
  /// The same of the rate of turn.
  [[nodiscard]] std::optional<Vector3d> turn_rad_s() const;
  [[nodiscard]] const SpeedFilter& filter() const { return filter_; }

  /// Replaces those steps of a path of the camera with what hindsight makes of them.
  void retrace(std::vector<PoseSample>& path) const;

 private:
  struct Frame {
    std::int64_t time_ns = 0;
    Vector3d direction;
    bool is_paced = true;
    Vector3d turn_rad_s = Vector3d::Zero();
    bool window_spins = false;
  };

  void watch_turn(const WindowOdometry& window, const FrameTurn& turn, double interval_s, Frame& frame);

  bool keep_history_;
  SpeedFilter filter_;
  std::optional<Frame> last_;
  std::vector<Frame> frames_;
  bool was_held_ = false;
  bool was_viewed_ = false;
  /// The recent mean of the window's rate of turn less that of the tracks.
  Vector3d spin_rad_s_ = Vector3d::Zero();
  /// Since the view from above last gave a speed, and since the window was last rescaled or started.
  double unviewed_s_ = HUGE_VAL;
  double settled_s_ = HUGE_VAL;
};

}  // namespace wayfix
