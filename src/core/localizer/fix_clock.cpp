#include "core/localizer/fix_clock.hpp"

#include <cstdlib>
#include <utility>

#include "core/localizer/validation.hpp"

namespace wayfix {
namespace {

// A sensor with shorter intervals tells the time well enough, and a lead is steady to within the same.
constexpr std::int64_t kSteadyNs = 500'000'000;
// Sixty years, which covers a clock that was never set, and keeps the sums from overflowing.
constexpr std::int64_t kFarthestOffsetNs = 2'000'000'000'000'000'000;

}  // namespace

void FixClock::note_other(std::int64_t time_ns) {
  const std::int64_t step_ns = time_ns - std::exchange(other_ns_, time_ns).value_or(time_ns);
  others_leapt_ = others_leapt_ || std::abs(step_ns) > kOldestSampleNs;
  if (step_ns != 0) others_flow_ = std::abs(step_ns) < kSteadyNs;
}

std::int64_t FixClock::note_fix(std::int64_t time_ns) {
  const std::int64_t interval_ns = time_ns - std::exchange(fix_ns_, time_ns).value_or(time_ns);
  const auto differ = [](std::int64_t a, std::int64_t b, std::int64_t by_ns) {
    return std::abs(static_cast<double>(a) - static_cast<double>(b)) > static_cast<double>(by_ns);
  };
  const bool has_leapt = differ(interval_ns, std::exchange(interval_ns_, interval_ns), kOldestSampleNs);
  const bool may_step = std::exchange(others_leapt_, false) || has_leapt;
  const std::optional<std::int64_t> suspected_ns = std::exchange(change_ns_, std::nullopt);
  if (!std::exchange(others_flow_, false)) return 0;
  const std::int64_t lead_ns = time_ns - other_ns_.value();
  if (std::abs(lead_ns) > kFarthestOffsetNs) return 0;
  const std::int64_t change_ns = lead_ns - lead_ns_.value_or(lead_ns);
  if (suspected_ns && !differ(change_ns, *suspected_ns, kSteadyNs)) {
    lead_ns_ = lead_ns;
    offset_ns_ += change_ns;
    return change_ns;
  }
  if (std::abs(change_ns) <= kOldestSampleNs) {
    lead_ns_ = lead_ns;
  } else if (may_step) {
    change_ns_ = change_ns;
  }
  return 0;
}

}  // namespace wayfix
