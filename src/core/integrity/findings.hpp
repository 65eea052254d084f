#pragma once

#include <deque>
#include <string>
#include <vector>

#include "wayfix/finding.hpp"

namespace wayfix {

/// Both ends belong to it.
struct TimeSpan {
  std::int64_t from_ns = 0;
  std::int64_t to_ns = 0;

  [[nodiscard]] bool holds(std::int64_t time_ns) const { return from_ns <= time_ns && time_ns <= to_ns; }
  [[nodiscard]] double length_s() const;
};

/// Its text is `what`, after words that tell the span in seconds from `start_ns`: "From 5 s to 9 s, ".
Finding finding_of(const char* code, const TimeSpan& span, std::int64_t start_ns, const std::string& what);

/// Such as "40 m" or "22 km".
std::string distance_text(double metres);

/// Adds to a list that keeps the last thousand, so that memory does not grow with a drive.
void keep_finding(std::deque<Finding>& findings, Finding finding);

/// By their beginnings.
void sort_findings(std::vector<Finding>& findings);

}  // namespace wayfix
