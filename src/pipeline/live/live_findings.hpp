#pragma once

#include <set>

#include "pipeline/live/intake.hpp"
#include "pipeline/run/observer.hpp"

namespace wayfix {

/// Tells the user of each finding once, when it begins, and keeps those that are not the Localizer's.
class LiveFindings {
 public:
  /// The observer must outlive it.
  explicit LiveFindings(const Observer& observer) : observer_(observer) {}

  /// The time of the latest estimate.
  void advance_to(std::int64_t time_ns);
  void hear(const SourceNews& news);
  void add(const char* code, const std::string& text);
  /// Takes all of the Localizer's, as they stand now.
  void tell(const std::vector<Finding>& findings);

  [[nodiscard]] std::vector<Finding> joined_with(std::vector<Finding> findings) const;

 private:
  const Observer& observer_;
  std::int64_t now_ns_ = 0;
  /// The loss of each source that is not back yet.
  std::array<std::optional<Finding>, kSensors> losses_;
  std::deque<Finding> ended_;
  std::set<std::pair<std::string, std::int64_t>> told_;
};

}  // namespace wayfix
