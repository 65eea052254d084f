#pragma once

#include <string>

#include "pipeline/report/run_result.hpp"

namespace wayfix {

/// It holds no time of day and no speed of the machine, so a replay gives the same bytes.
std::string summary_json(const RunResult& result);

std::string evaluation_json(const Evaluation& evaluation);

}  // namespace wayfix
