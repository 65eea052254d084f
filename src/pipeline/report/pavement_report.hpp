#pragma once

#include "pipeline/pavement/inspection.hpp"
#include "pipeline/report/run_result.hpp"

namespace wayfix {

/// Each damage's id is its rank.
std::string damage_csv(const Inspection& inspection);
std::string damage_geojson(const Inspection& inspection);
std::string sections_csv(const Inspection& inspection);

std::string pavement_summary(const Inspection& inspection, const RunResult& drive);
/// `drive` has no rows for stills.
std::string pavement_html(const Inspection& inspection, const RunResult& drive);

}  // namespace wayfix
