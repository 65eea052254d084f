#pragma once

#include "pipeline/report/run_result.hpp"

namespace wayfix {

/// Adds to the warnings what the estimates show to have gone wrong.
void note_troubles(RunResult& result, bool had_imu);

}  // namespace wayfix
