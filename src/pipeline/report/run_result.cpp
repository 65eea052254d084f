#include "pipeline/report/run_result.hpp"

#include <algorithm>

#include "core/geometry/units.hpp"
#include "core/roads/driven_route.hpp"

namespace wayfix {

double RunResult::duration_s() const {
  return live.empty() ? 0 : to_seconds(live.back().timestamp_ns - live.front().timestamp_ns);
}

double RunResult::distance_m() const {
  const std::vector<Estimate>& rows = hindsight.smoothed;
  double sum = 0;
  for (std::size_t i = 1; i < rows.size(); ++i) {
    // A lone row without a position stands for a privacy zone.
    if (rows[i - 1].position.has_value() == rows[i].position.has_value())
      sum += driven_between_m(rows[i - 1], rows[i]);
  }
  return sum;
}

double RunResult::share(Status status) const {
  const auto count =
      std::count_if(live.begin(), live.end(), [&](const Estimate& row) { return row.status == status; });
  return live.empty() ? 0 : static_cast<double>(count) / static_cast<double>(live.size());
}

}  // namespace wayfix
