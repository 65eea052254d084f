#pragma once

#include "pipeline/run/inputs.hpp"

namespace wayfix {

/// `wayfix check`: prints what a recording holds and what is wrong with it. Throws InputError if `run` would
/// refuse it.
void check_inputs(const InputRequest& request);

}  // namespace wayfix
