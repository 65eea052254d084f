#pragma once

#include "pipeline/fleet/jobs.hpp"
#include "wayfix/fleet.hpp"

namespace wayfix {

/// Throws InputError now for what would make `gather_fleet` fail after all the work.
void check_gathering(const BatchPlan& plan);

/// Adds up the jobs that are done, one at a time, and writes the batch's own files. The same drives give the
/// same fleet.gpkg, wherever and in whatever order they were run.
FleetTables gather_fleet(const BatchPlan& plan);

}  // namespace wayfix
