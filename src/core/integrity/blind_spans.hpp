#pragma once

#include <optional>

#include "core/integrity/findings.hpp"

namespace wayfix {

/// Gathers the epochs in which the camera gave no usable motion into findings.
class BlindSpans {
 public:
  /// Findings count their seconds from the first time that it is given.
  void add(std::int64_t time_ns, bool is_blind);
  [[nodiscard]] std::vector<Finding> findings() const;

 private:
  [[nodiscard]] std::optional<Finding> open_finding() const;

  std::optional<std::int64_t> start_ns_;
  std::int64_t last_ns_ = 0;
  /// The span that is still open, and by how much its blind time exceeds its other time.
  TimeSpan span_;
  double excess_s_ = 0;
  double most_excess_s_ = 0;
  std::deque<Finding> findings_;
};

}  // namespace wayfix
