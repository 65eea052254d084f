#include "pipeline/pavement/matching_kernel.hpp"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "pipeline/pavement/matching_kernel.cpp"
#include <hwy/foreach_target.h>
// After foreach_target.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace wayfix::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using Costs = hn::CappedTag<std::int16_t, 16>;

// A path's costs at one pixel, between two sentinels.
constexpr int kPad = 16;
constexpr std::int16_t kBarred = 8000;

// Summed over 3 by 3 pixels. Slot i is label labels - i, so that the right image is read forwards.
HWY_INLINE void pixel_costs(const MatchingJob& job, int x, int y, std::int16_t* costs) {
  const Costs d;
  const auto most = hn::Set(d, 40);
  for (int i = 0; i < job.labels; i += static_cast<int>(hn::Lanes(d))) {
    auto sum = hn::Zero(d);
    for (int v = -1; v <= 1; ++v) {
      const std::ptrdiff_t row = std::clamp(y + v, 0, job.height - 1);
      for (int u = -1; u <= 1; ++u) {
        const int column = std::clamp(x + u, 0, job.width - 1);
        const auto own = hn::Set(d, job.left[row * job.width + column]);
        sum = sum +
              hn::Min(most,
                      hn::Abs(own - hn::LoadU(d, job.right + row * (job.width + job.labels) + column + i)));
      }
    }
    hn::StoreU(sum, d, costs + i);
  }
}

// Carries a path on by one pixel, in place, and adds it to `sums`. The path is kept with its least cost at
// zero.
HWY_INLINE void step_path(const std::int16_t* costs, int labels, std::int16_t* path, std::int16_t* scratch,
                          std::int16_t* sums) {
  const Costs d;
  const auto lanes = static_cast<int>(hn::Lanes(d));
  const auto step_penalty = hn::Set(d, 45);
  const auto jump_penalty = hn::Set(d, 300);
  auto least = hn::Set(d, kBarred);
  for (int i = 0; i < labels; i += lanes) {
    const auto beside = hn::Min(hn::LoadU(d, path + i - 1), hn::LoadU(d, path + i + 1)) + step_penalty;
    const auto next =
        hn::LoadU(d, costs + i) + hn::Min(hn::Min(hn::LoadU(d, path + i), beside), jump_penalty);
    hn::StoreU(next, d, scratch + i);
    least = hn::Min(least, next);
  }
  least = hn::MinOfLanes(d, least);
  for (int i = 0; i < labels; i += lanes) {
    const auto next = hn::LoadU(d, scratch + i) - least;
    hn::StoreU(next, d, path + i);
    hn::StoreU(hn::LoadU(d, sums + i) + next, d, sums + i);
  }
}

HWY_INLINE const std::int16_t* cheapest(const std::int16_t* costs, int labels) {
  const Costs d;
  const auto lanes = static_cast<int>(hn::Lanes(d));
  auto least = hn::LoadU(d, costs);
  for (int i = lanes; i < labels; i += lanes) least = hn::Min(least, hn::LoadU(d, costs + i));
  least = hn::MinOfLanes(d, least);
  for (;; costs += lanes) {
    if (const std::intptr_t lane = hn::FindFirstTrue(d, hn::LoadU(d, costs) == least); lane >= 0)
      return costs + lane;
  }
}

void match_labels(const MatchingJob& job, float* labels) {
  const std::size_t count = job.labels;
  const std::size_t pixels = static_cast<std::size_t>(job.width) * job.height;
  std::vector<std::int16_t> costs(pixels * count);
  std::vector<std::int16_t> sums(pixels * count);
  std::vector<std::int16_t> scratch(count);
  // One path for each column, and one more for the row in hand.
  std::vector<std::int16_t> paths((job.width + 1) * (count + kPad) + kPad, kBarred);
  const auto path = [&](int index) { return &paths[kPad + index * (count + kPad)]; };
  for (const bool is_forward : {true, false}) {
    for (int x = 0; x < job.width; ++x) std::fill_n(path(x), count, 0);
    for (int row = 0; row < job.height; ++row) {
      std::fill_n(path(job.width), count, 0);
      for (int column = 0; column < job.width; ++column) {
        const int x = is_forward ? column : job.width - 1 - column;
        const int y = is_forward ? row : job.height - 1 - row;
        const std::size_t at = (static_cast<std::size_t>(y) * job.width + x) * count;
        if (is_forward) pixel_costs(job, x, y, &costs[at]);
        for (const int own : {x, job.width})
          step_path(&costs[at], job.labels, path(own), scratch.data(), &sums[at]);
      }
    }
  }
  for (std::size_t i = 0; i < pixels; ++i) {
    const std::int16_t* own = &sums[i * count];
    const std::int16_t* best = cheapest(own, job.labels);
    labels[i] = static_cast<float>(job.labels - (best - own));
    if (best == own || best == own + count - 1) continue;
    const int rise = std::max(best[-1], best[1]) - best[0];
    if (rise > 0) labels[i] -= static_cast<float>(best[-1] - best[1]) / static_cast<float>(2 * rise);
  }
}

}  // namespace wayfix::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace wayfix {

HWY_EXPORT(match_labels);

std::vector<float> match_semi_globally(const MatchingJob& job) {
  std::vector<float> labels(static_cast<std::size_t>(job.width) * job.height);
  HWY_DYNAMIC_DISPATCH(match_labels)(job, labels.data());
  return labels;
}

}  // namespace wayfix
#endif
