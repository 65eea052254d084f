#include "core/integrity/findings.hpp"

#include <algorithm>

#include "core/geometry/units.hpp"

namespace wayfix {

double TimeSpan::length_s() const {
  return to_seconds(to_ns - from_ns);
}

Finding finding_of(const char* code, const TimeSpan& span, std::int64_t start_ns, const std::string& what) {
  const auto seconds = [&](std::int64_t time_ns) {
    return std::to_string(std::max(0LL, std::llround(to_seconds(time_ns - start_ns)))) + " s";
  };
  const std::string from = seconds(span.from_ns);
  const std::string to = seconds(span.to_ns);
  return {code, span.from_ns, span.to_ns,
          (from == to ? "At " + from : "From " + from + " to " + to) + ", " + what};
}

std::string distance_text(double metres) {
  constexpr double kInKilometresFromM = 5000;
  return metres < kInKilometresFromM ? std::to_string(std::llround(metres)) + " m"
                                     : std::to_string(std::llround(metres / 1000)) + " km";
}

void keep_finding(std::deque<Finding>& findings, Finding finding) {
  constexpr std::size_t kMostFindings = 1000;
  if (findings.size() == kMostFindings) findings.pop_front();
  findings.push_back(std::move(finding));
}

void sort_findings(std::vector<Finding>& findings) {
  std::stable_sort(findings.begin(), findings.end(),
                   [](const Finding& a, const Finding& b) { return a.from_ns < b.from_ns; });
}

}  // namespace wayfix
