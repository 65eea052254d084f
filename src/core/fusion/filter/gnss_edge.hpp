#pragma once

#include "core/fusion/filter/belief.hpp"
#include "core/fusion/filter/step.hpp"

namespace wayfix {

/// The standard deviations of ReceiverModel's parts at one fix, along one axis.
struct GnssErrors {
  double bias_m = 0;
  double wander_m = 0;
  double scatter_m = 0;
  double drift_m_s = 0;
  double velocity_m_s = 0;

  [[nodiscard]] double total_m() const { return std::hypot(bias_m, wander_m, scatter_m); }
};
GnssErrors gnss_errors(const Step& step, int regime);

/// Whether a step's fix is good, or reflected by less than its usual errors.
bool is_usable(const Step& step, const Choices& choices, const NavState& state);

/// East and north: the first two rows of `kGnssEdge`.
Measurements gnss_position_rows(const NavState& state, const Step& step, int regime);

}  // namespace wayfix
