#pragma once

#include <optional>

#include "core/fusion/filter/accuracy.hpp"
#include "core/fusion/filter/hypothesis.hpp"
#include "wayfix/estimate.hpp"

namespace wayfix {

/// What the hypotheses say together at a node.
struct Consensus {
  NavState state;
  Accuracy accuracy;
  /// It also reaches the likely hypotheses that are too far off to be averaged.
  double radius_95_m = 0;
  std::optional<std::int64_t> way_id;
  Status status = Status::kSearching;
  double velocity_sigma_m_s = 0;
  LaneVerdict lane = {};
};

Consensus consensus_of(const Hypotheses& hypotheses);

/// Spreads corrections over time, so that the position does not jump unless it is `kSearching`. The radius
/// grows by what is still owed.
///
///     shown = carried on + share * (best - carried on),    share = 1 - exp(-dt / glide time)
///
class CorrectionSmoother {
 public:
  /// Takes the best estimate, and returns the one to show.
  Estimate blend(Estimate estimate, bool is_blind);

 private:
  std::optional<Estimate> last_;
};

}  // namespace wayfix
