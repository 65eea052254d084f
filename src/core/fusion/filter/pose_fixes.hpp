#pragma once

#include <deque>
#include "core/fusion/filter/belief.hpp"
#include "core/fusion/filter/step.hpp"

// Poses that a place map gave, on their way into the pose graph.

namespace wayfix {

/// Carries pose fixes, which come late, to the present along the odometry, and lets through only those that
/// agree with another.
class PoseFixScreen {
 public:
  void advance(std::int64_t now_ns, const std::optional<Motion>& motion);
  /// The fix is of the body.
  void offer(const PoseFix& fix);
  /// What was let through since the last call, as seen from the present.
  std::vector<PoseEdge> take();

 private:
  struct Reckoned {
    std::int64_t timestamp_ns = 0;
    Pose T_start_body;
    double position_variance = 0;
    double rotation_variance = 0;
  };
  using Offered = std::pair<PoseFix, Reckoned>;

  [[nodiscard]] bool agree(const Offered& earlier, const Offered& later) const;

  std::deque<Reckoned> path_;
  double scale_sigma_ = kUnknownScale;
  std::optional<Offered> last_;
  bool last_passed_ = false;
  std::vector<Offered> passed_;
};

/// A pose fix is relative to its map, which may be shifted on the Earth as a whole. This is the sigma of that
/// shift in the position after a step.
double datum_sigma_after(const Step& step, const Choices& choices, double before_m);

/// Position and attitude.
Measurements pose_fix_edges(const NavState& state, const PoseEdge& edge);

/// The state that the first pose fix of these steps implies for the first step, with the odometry's scale if
/// two fixes measure it.
struct PoseStart {
  Geodetic position;
  Quaterniond R_enu_body;
  std::optional<double> scale;
};
std::optional<PoseStart> start_from_pose_fixes(const std::deque<Step>& steps);

}  // namespace wayfix
