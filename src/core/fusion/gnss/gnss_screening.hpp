#pragma once

#include "core/fusion/filter/hypothesis.hpp"

namespace wayfix {

/// Splits each hypothesis over what the step's fix may be: good, one of a run of false ones, or the
/// truth that the estimate has lost.
void screen_fix(Hypotheses& hypotheses, const Step& step);

}  // namespace wayfix
