#include "pipeline/fleet/batch.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "io/support/platform.hpp"
#include "pipeline/fleet/workers.hpp"

namespace wayfix {

BatchPlan prepare_batch(const BatchRequest& request, const Observer& observer) {
  BatchPlan plan = plan_batch(request.paths, request.out, request.options);
  check_gathering(plan);
  observer.say(fmt::format("{}, of which {} done and skipped",
                           counted(plan.jobs.size(), "[recording|recordings]"),
                           counted(std::ranges::count_if(plan.jobs, is_done), "[is|are]")));
  observer.warn(plan.warnings);
  return plan;
}

BatchResult run_batch(const BatchRequest& request, const Observer& observer) {
  BatchPlan plan = prepare_batch(request, observer);
  const bool is_whole =
      run_jobs(plan.jobs, request.options, request.workers > 0 ? request.workers : usable_cores(), observer);
  for (Job& job : plan.jobs) job.rows = {};
  BatchResult result{gather_fleet(plan), !is_whole};
  observer.warn({result.tables.warnings.begin(), result.tables.warnings.end()}, plan.warnings.size());
  return result;
}

}  // namespace wayfix
