#include "core/odometry/speed_regime.hpp"

#include <algorithm>

namespace wayfix {
namespace {

struct SpeedRegimeParameters {
  /// In camera heights a second: about 70 km/h in a car.
  double fast = 14;
  /// About 50 km/h.
  double slow = 10;
  /// A window is lost within a second at speed.
  double becomes_fast_s = 0.4;
  /// There is no hurry to go back to it.
  double becomes_slow_s = 3;
};
constexpr SpeedRegimeParameters kRegime;

}  // namespace

bool SpeedRegime::follow(const RoadView& road, const WindowOdometry& window, double interval_s) {
  const std::optional<RoadSpeed>& speed = road.speed();
  if (!speed) return false;
  const double pace = std::abs(speed->heights_per_s);
  const bool is_contrary =
      is_fast_ ? pace < kRegime.slow : pace > kRegime.fast && !window.road().has_patches();
  contrary_s_ = std::max(0.0, contrary_s_ + (is_contrary ? interval_s : -interval_s));
  if (contrary_s_ < (is_fast_ ? kRegime.becomes_slow_s : kRegime.becomes_fast_s)) return false;
  contrary_s_ = 0;
  is_fast_ = !is_fast_;
  return true;
}

}  // namespace wayfix
