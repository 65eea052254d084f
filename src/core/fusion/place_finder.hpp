#pragma once

#include <optional>

#include "core/fusion/hypothesis_tracker.hpp"
#include "core/fusion/relocalisation/shape_search.hpp"

namespace wayfix {

/// A rough idea of where the vehicle once was.
struct RoughPlace {
  Geodetic place;
  double sigma_m = 0;
  /// Where the tracker's own dead reckoning was then.
  Geodetic reckoned;
};

/// The state from which the tracker should start again, at one of its recent steps.
struct FoundPlace {
  std::size_t step = 0;
  NavState state;
};

/// Runs the search by shape while the vehicle has no position, or has lost it.
class PlaceFinder {
 public:
  void set_hint(const RoughPlace& hint) { hint_ = hint; }
  [[nodiscard]] const std::optional<RoughPlace>& hint() const { return hint_; }

  /// Called after each step; it searches every few tens of metres.
  std::optional<FoundPlace> look(HypothesisTracker& tracker);

 private:
  std::optional<RoughPlace> hint_;
  double unsearched_m_ = 0;
  /// Where the search before this one put the vehicle.
  std::optional<Geodetic> last_found_;
  /// The best places of that search, and the hint in whose frames they are.
  std::vector<Placement> rivals_;
  RoughPlace searched_;
};

}  // namespace wayfix
