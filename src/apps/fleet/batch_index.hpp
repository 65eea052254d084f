#pragma once

#include "apps/fleet/jobs.hpp"

namespace wayfix {

/// Writes index.html and index.csv into `out`, with a row for each job.
void write_batch_index(const std::vector<Job>& jobs, const Path& out);

}  // namespace wayfix
