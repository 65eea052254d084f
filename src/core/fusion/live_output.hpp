#pragma once

#include <optional>

#include "core/fusion/filter/hypothesis.hpp"
#include "wayfix/estimate.hpp"

namespace wayfix {

/// What the hypotheses say together at a node.
struct Consensus {
  NavState state;
  double radius_95_m = 0;
  std::optional<std::int64_t> way_id;
  Status status = Status::kSearching;
};

Consensus consensus_of(const Hypotheses& hypotheses);

/// `unaided_s` is the time to the nearest trusted fix.
Status status_of(double radius_95_m, double unaided_s, bool on_road);

/// Spreads corrections over time, so that the position never jumps. The radius grows by what is still owed.
class Blender {
 public:
  /// Takes the best estimate and the velocity since the last one; returns the estimate to show.
  Estimate blend(Estimate estimate, const Vector3d& velocity_enu);

 private:
  std::optional<Estimate> last_;
  /// The first position found is shown at once.
  bool has_found_ = false;
};

}  // namespace wayfix
