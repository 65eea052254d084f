#pragma once

#include <string>

#include "pipeline/report/run_result.hpp"

namespace wayfix {

/// The drive in words, and the places for its map, slider and plots.
std::string drive_html(const RunResult& result, bool has_damage = false);

/// One HTML file that needs no network.
std::string report_html(const RunResult& result);

}  // namespace wayfix
