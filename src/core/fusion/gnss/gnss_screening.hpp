#pragma once

#include "core/fusion/filter/hypothesis.hpp"

namespace wayfix {

/// Splits each hypothesis over the receiver's state at the step's fix, which is a Markov chain in continuous
/// time: its regime, and whether the fix is good, reflected, or the truth from which the filter has diverged.
/// Returns the logarithm of the density with which they together predicted the fix's position.
double screen_fix(Hypotheses& hypotheses, const Step& step);

}  // namespace wayfix
