#include "core/integrity/blind_spans.hpp"

#include <algorithm>
#include <utility>

#include "core/geometry/units.hpp"

namespace wayfix {
namespace {

// The odometry carries its speed over a shorter lapse, and takes about a second to find the road at a start.
constexpr double kShortestBlindS = 1.8;
// A longer step between two epochs is a pause.
constexpr double kLongestEpochS = 0.5;

}  // namespace

void BlindSpans::add(std::int64_t time_ns, bool is_blind) {
  if (!start_ns_) start_ns_ = last_ns_ = time_ns;
  const double interval_s = std::min(to_seconds(time_ns - std::exchange(last_ns_, time_ns)), kLongestEpochS);
  if (excess_s_ == 0) span_.from_ns = time_ns;
  excess_s_ = std::clamp(excess_s_ + (is_blind ? interval_s : -interval_s), 0.0, kShortestBlindS);
  most_excess_s_ = std::max(most_excess_s_, excess_s_);
  if (is_blind && excess_s_ == most_excess_s_) span_.to_ns = time_ns;
  if (excess_s_ > 0) return;
  if (std::optional<Finding> finding = open_finding()) keep_finding(findings_, std::move(*finding));
  most_excess_s_ = 0;
}

std::optional<Finding> BlindSpans::open_finding() const {
  if (most_excess_s_ < kShortestBlindS) return std::nullopt;
  return finding_of("camera_blind", span_, start_ns_.value_or(0),
                    "the camera gave no usable motion: it had too little to track, or did not see the road.");
}

std::vector<Finding> BlindSpans::findings() const {
  std::vector<Finding> all(findings_.begin(), findings_.end());
  if (std::optional<Finding> finding = open_finding()) all.push_back(std::move(*finding));
  return all;
}

}  // namespace wayfix
