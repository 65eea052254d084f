#pragma once

#include <optional>

#include "wayfix/estimate.hpp"

namespace wayfix {

/// Spreads corrections over time, so that the position does not jump unless it is `kSearching`. The radius
/// grows by what is still owed.
///
///     shown = carried on + share * (best - carried on),    share = 1 - exp(-dt / glide time)
///
class LiveGlide {
 public:
  /// Takes the best estimate, and returns the one to show.
  Estimate blend(Estimate estimate, bool senses_motion);

 private:
  std::optional<Estimate> last_;
};

}  // namespace wayfix
