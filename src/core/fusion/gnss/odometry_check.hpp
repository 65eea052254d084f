#pragma once

#include <optional>

#include "core/fusion/filter/step.hpp"

namespace wayfix {

/// Holds a single camera's odometry against the fixes. Beside a lorry that keeps pace, on bare asphalt, a
/// camera sees nothing but the lorry and reports a crawl. No error of scale in the filter explains that, so
/// it would take the fixes for false ones for as long as it lasts. False fixes jump; they do not run steadily
/// ahead at a road's speed.
class OdometryCheck {
 public:
  /// Takes each step with its odometry. Returns true if the verdict has changed.
  bool follow(const Step& step);
  [[nodiscard]] bool is_refuted() const { return is_refuted_; }

 private:
  std::optional<GnssFix> last_fix_;
  Vector2d last_velocity_ = Vector2d::Zero();
  /// By the odometry, since that fix.
  double driven_m_ = 0;
  /// For how long the other verdict has held.
  double contrary_s_ = 0;
  bool is_refuted_ = false;
};

}  // namespace wayfix
