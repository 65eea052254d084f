#pragma once

#include "core/fusion/filter/hypothesis.hpp"

namespace wayfix {

/// A fix whose sigma is above this tells the district, not the street.
inline constexpr double kRoughFixSigmaM = 25;

/// Turns a receiver's stated accuracy, and the scatter that its fixes really show, into weights.
class GnssReliability {
 public:
  WeighedFix weigh(const GnssFix& fix, std::int64_t step_end_ns);
  /// Learns the scatter from how far a fix fell from where a hypothesis expected it.
  void learn(const Hypothesis& hypothesis, const WeighedFix& gnss);

 private:
  std::optional<std::int64_t> last_ns_;
  double sigma_m_ = 0;
  double white_share_ = 0.4;
};

/// Splits each hypothesis over what the step's fix may be: good, one of a run of false ones, or the
/// truth that the estimate has lost.
void screen_fix(Hypotheses& hypotheses, const Step& step, const WeighedFix& gnss);

}  // namespace wayfix
