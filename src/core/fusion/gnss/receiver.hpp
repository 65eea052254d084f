#pragma once

#include <deque>

#include "core/fusion/filter/state.hpp"
#include "core/fusion/gnss/fix_error.hpp"
#include "core/fusion/gnss/velocity_check.hpp"

namespace wayfix {

/// A fix whose sigma is above this tells the district, not the street.
inline constexpr double kRoughFixSigmaM = 25;

/// Follows what a receiver says of itself: its accuracy, its kind of solution, its satellites and its speeds.
class Receiver {
 public:
  /// `wheels_m` is the distance that the wheels have counted so far, if there are any.
  WeighedFix weigh(const GnssFix& fix, std::int64_t step_end_ns,
                   std::optional<double> wheels_m = std::nullopt);
  /// Learns from what the best hypothesis made of a step's fix.
  void follow(const Step& step, const Choices& choices, const NavState& state);
  /// What stale fixes seemed to show of the error was not so.
  void forget_errors() { errors_ = {}; }
  /// Gives an earlier fix what has been learnt since.
  void revise(WeighedFix& gnss) const;

  [[nodiscard]] VelocityTrust velocity_trust() const { return velocity_.trust(); }

 private:
  std::optional<GnssFix> last_;
  double sigma_m_ = 0;
  /// The mean speed over the last stretch of road.
  double pace_m_s_ = 0;
  VelocityCheck velocity_;
  FixErrorEstimator errors_;
};

/// Whether a fix is from the code alone, and so has the errors of reflections.
bool is_code_solution(const WeighedFix& gnss);

/// A receiver that has just been switched on may report where it last was. If the newest fixes cannot be
/// reached from the few before them, and are as many, this marks those as stale and returns true.
bool set_aside_stale_fixes(std::deque<Step>& steps);

}  // namespace wayfix
