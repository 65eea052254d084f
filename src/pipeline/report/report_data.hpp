#pragma once

#include <nlohmann/json_fwd.hpp>
#include "pipeline/report/run_result.hpp"

namespace wayfix {

/// What the report's scripts draw (web/report/data.d.ts), thinned so that a drive of any length stays at a
/// few megabytes.
nlohmann::json report_data(const RunResult& result);

}  // namespace wayfix
