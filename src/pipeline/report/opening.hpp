#pragma once

#include "pipeline/report/run_result.hpp"

namespace wayfix {

/// When, where, how far and how good, in plain sentences.
std::string opening_text(const RunResult& result);

/// A way's name and number, or empty.
std::string street_name(const RouteStretch& stretch);

}  // namespace wayfix
