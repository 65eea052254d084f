#pragma once

#include <string>

#include "report/run_result.hpp"

// The report's pictures, as inline SVG that its style sheet colours by class.
namespace wayfix {

/// The tracks over the roads; off the Earth, the odometry from above.
std::string map_figure(const RunResult& result);

struct Series {
  const char* style;
  std::vector<std::pair<std::int64_t, double>> values;
};

std::string time_figure(const std::vector<Series>& series, std::int64_t first_ns, std::int64_t last_ns);

}  // namespace wayfix
