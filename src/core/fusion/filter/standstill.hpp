#pragma once

#include "core/fusion/filter/hypothesis.hpp"

namespace wayfix {

/// Tells whether an IMU is at rest from how much less it sways than it does while driving. No fixed limit
/// serves: a phone at 10 Hz sways more at a red light than a well mounted IMU does on a motorway.
class RestDetector {
 public:
  /// `sway` is ImuBuffer's, and `speed_m_s` the best estimate before this step.
  bool is_quiet(std::optional<double> sway, double speed_m_s, double duration_s);

 private:
  double driven_s_ = 0;
  double mean_log_sway_ = 0;
};

/// Whether a hypothesis takes the vehicle to stand at the end of a step.
bool is_at_rest(const Hypothesis& hypothesis, const Step& step);

/// Holds still the hypotheses that take the vehicle to stand at the end of a step. Where that is in doubt, a
/// twin rolls on.
void weigh_standstill(Hypotheses& hypotheses, const Step& step);

/// With no motion sensor only the fixes can tell that the vehicle stands, so it is one more choice. This adds
/// a parked twin of each slow hypothesis, and a twin that drives off of each parked one.
void split_over_parking(Hypotheses& hypotheses, const WeighedFix& gnss);

}  // namespace wayfix
