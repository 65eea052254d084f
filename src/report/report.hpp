#pragma once

#include <string>

#include "report/run_result.hpp"

namespace wayfix {

/// One HTML file that needs no network and runs no script.
std::string report_html(const RunResult& result);

}  // namespace wayfix
