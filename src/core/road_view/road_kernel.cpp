#include <algorithm>
#include "core/road_view/road_kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/road_view/road_kernel.cpp"
#include <hwy/foreach_target.h>
// After foreach_target.h.
#include "core/tracking/pixels-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace wayfix::HWY_NAMESPACE {

using SpanFloats = hn::CappedTag<float, kSpanCells>;
using SpanVector = hn::Vec<SpanFloats>;

HWY_INLINE float sum_of(SpanVector values) {
  return hn::GetLane(hn::SumOfLanes(SpanFloats(), values));
}

HWY_INLINE SpanVector counting_from(int first) {
  return counting(SpanFloats()) + hn::Set(SpanFloats(), static_cast<float>(first));
}

// The pixel at each offset, blended with the one to its right.
template <class Offsets>
HWY_INLINE SpanVector gather_between(const std::uint8_t* pixels, Offsets offsets, SpanVector share) {
  const SpanFloats floats;
  const hn::RebindToSigned<SpanFloats> ints;
  const auto four = hn::GatherOffset(ints, reinterpret_cast<const std::int32_t*>(pixels), offsets);
  const auto left = hn::ConvertTo(floats, four & hn::Set(ints, 0xff));
  const auto right = hn::ConvertTo(floats, hn::ShiftRight<8>(four) & hn::Set(ints, 0xff));
  return hn::MulAdd(share, right - left, left);
}

void sample_cells(const GreyImage& image, std::span<const CellSpan> spans, float* grey, float* seen) {
  const SpanFloats floats;
  const hn::RebindToSigned<SpanFloats> ints;
  const auto lanes = static_cast<int>(hn::Lanes(floats));
  const auto zero = hn::Zero(floats);
  const auto last_x = hn::Set(floats, static_cast<float>(image.width() - 1));
  const auto last_y = hn::Set(floats, static_cast<float>(image.height() - 1));
  const auto stride = hn::Set(ints, static_cast<std::int32_t>(image.stride()));
  for (const CellSpan& span : spans) {
    for (int i = 0; i < kSpanCells; i += lanes, grey += lanes, seen += lanes) {
      const auto x = hn::MulAdd(counting_from(i), hn::Set(floats, span.step_x), hn::Set(floats, span.x));
      const auto y = hn::MulAdd(counting_from(i), hn::Set(floats, span.step_y), hn::Set(floats, span.y));
      const auto inside = hn::And(hn::And(x >= zero, x <= last_x), hn::And(y >= zero, y <= last_y));
      hn::StoreU(hn::IfThenElseZero(inside, hn::Set(floats, 1)), floats, seen);
      if (hn::AllFalse(floats, inside)) {
        hn::StoreU(zero, floats, grey);
        continue;
      }
      const auto column = hn::ConvertTo(ints, hn::IfThenElseZero(inside, x));
      const auto row = hn::ConvertTo(ints, hn::IfThenElseZero(inside, y));
      const auto across = x - hn::ConvertTo(floats, column);
      const auto offsets = row * stride + column;
      const auto upper = gather_between(image.row(0), offsets, across);
      const auto lower = gather_between(image.row(1), offsets, across);
      hn::StoreU(hn::IfThenElseZero(inside, hn::MulAdd(y - hn::ConvertTo(floats, row), lower - upper, upper)),
                 floats, grey);
    }
  }
}

void resample_cells(std::span<const float> row, float first, float step, float* out) {
  const SpanFloats floats;
  const hn::RebindToSigned<SpanFloats> ints;
  const auto last = hn::Set(floats, static_cast<float>(row.size() - 1));
  for (int i = 0; i < std::ssize(row); i += static_cast<int>(hn::Lanes(floats))) {
    const auto at = hn::MulAdd(counting_from(i), hn::Set(floats, step), hn::Set(floats, first));
    const auto inside = hn::And(at >= hn::Zero(floats), at < last);
    const auto index = hn::ConvertTo(ints, hn::IfThenElseZero(inside, at));
    const auto left = hn::GatherIndex(floats, row.data(), index);
    const auto right = hn::GatherIndex(floats, row.data() + 1, index);
    hn::StoreU(hn::IfThenElseZero(inside, hn::MulAdd(at - hn::ConvertTo(floats, index), right - left, left)),
               floats, out + i);
  }
}

std::array<float, kStripCount> multiply_strips(const float* a, const float* b, int rows) {
  constexpr std::ptrdiff_t kWidth = std::ptrdiff_t{kStripCount} * kStripCells;
  const SpanFloats floats;
  std::array<float, kStripCount> sums{};
  // Three strips at a time, so that no sum waits for the one before it.
  for (std::ptrdiff_t strip = 0; strip < kStripCount; strip += 3) {
    auto first = hn::Zero(floats);
    auto second = first;
    auto third = first;
    for (std::ptrdiff_t start = strip * kStripCells; start < rows * kWidth; start += kWidth) {
      for (std::ptrdiff_t at = start; at < start + kStripCells;
           at += static_cast<std::ptrdiff_t>(hn::Lanes(floats))) {
        const std::ptrdiff_t next = at + kStripCells;
        const std::ptrdiff_t last = next + kStripCells;
        first = hn::MulAdd(hn::LoadU(floats, a + at), hn::LoadU(floats, b + at), first);
        second = hn::MulAdd(hn::LoadU(floats, a + next), hn::LoadU(floats, b + next), second);
        third = hn::MulAdd(hn::LoadU(floats, a + last), hn::LoadU(floats, b + last), third);
      }
    }
    sums[strip] = sum_of(first);
    sums[strip + 1] = sum_of(second);
    sums[strip + 2] = sum_of(third);
  }
  return sums;
}

HWY_INLINE SpanVector mean_with_next(const float* row, int width) {
  const SpanFloats floats;
  return (hn::LoadU(floats, row) + hn::LoadU(floats, row + width)) * hn::Set(floats, 0.5F);
}

void find_ridges(const float* grey, const float* seen, int width, const RidgeScale& scale, float* excess) {
  const SpanFloats floats;
  const auto lanes = static_cast<int>(hn::Lanes(floats));
  const auto zero = hn::Zero(floats);
  const int end = width - scale.beside;
  // The last vector overlaps the one before it.
  for (int done = scale.beside; done < end; done += lanes) {
    const int i = std::min(done, end - lanes);
    const auto sees_left = mean_with_next(seen + i - scale.beside, width) == hn::Set(floats, 1);
    const auto sees_right = mean_with_next(seen + i + scale.beside, width) == hn::Set(floats, 1);
    const auto own_left = mean_with_next(grey + i - scale.beside, width);
    const auto own_right = mean_with_next(grey + i + scale.beside, width);
    // At the picture's edge, the side that is seen stands for both.
    const auto left = hn::IfThenElse(sees_left, own_left, own_right);
    const auto right = hn::IfThenElse(sees_right, own_right, own_left);
    const auto road = hn::Max(left, right);
    const auto above =
        mean_with_next(grey + i, width) - road - hn::Set(floats, scale.step_share) * hn::Abs(left - right);
    const auto unit = hn::MulAdd(hn::Set(floats, scale.share), road, hn::Set(floats, scale.grey));
    hn::StoreU(hn::IfThenElse(hn::Or(sees_left, sees_right), above / unit, zero), floats, excess + i);
  }
}

HWY_INLINE SpanVector scharr(SpanVector outer, SpanVector middle) {
  const SpanFloats floats;
  return hn::MulAdd(hn::Set(floats, 3.0F / 32), outer, hn::Set(floats, 10.0F / 32) * middle);
}

EdgeMoments sum_gradients(const GreyImage& image, int left, int top) {
  const SpanFloats floats;
  auto xx = hn::Zero(floats);
  auto yy = xx;
  auto xy = xx;
  auto by_column = xx;
  auto by_row = xx;
  for (int y = 0; y < kSpanCells; ++y) {
    for (int x = 0; x < kSpanCells; x += static_cast<int>(hn::Lanes(floats))) {
      const std::uint8_t* above = image.row(top + y - 1) + left + x;
      const std::uint8_t* here = above + image.stride();
      const std::uint8_t* below = here + image.stride();
      const auto falling = load_pixels(floats, below + 1) - load_pixels(floats, above - 1);
      const auto rising = load_pixels(floats, above + 1) - load_pixels(floats, below - 1);
      const auto gx = scharr(falling + rising, load_pixels(floats, here + 1) - load_pixels(floats, here - 1));
      const auto gy = scharr(falling - rising, load_pixels(floats, below) - load_pixels(floats, above));
      const auto energy = hn::MulAdd(gx, gx, gy * gy);
      xx = hn::MulAdd(gx, gx, xx);
      yy = hn::MulAdd(gy, gy, yy);
      xy = hn::MulAdd(gx, gy, xy);
      by_column = hn::MulAdd(energy, counting_from(x), by_column);
      by_row = hn::MulAdd(energy, hn::Set(floats, static_cast<float>(y)), by_row);
    }
  }
  return {sum_of(xx), sum_of(yy), sum_of(xy), sum_of(by_column), sum_of(by_row)};
}

}  // namespace wayfix::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace wayfix {

HWY_EXPORT(sample_cells);
HWY_EXPORT(resample_cells);
HWY_EXPORT(multiply_strips);
HWY_EXPORT(find_ridges);
HWY_EXPORT(sum_gradients);

void sample_spans(const GreyImage& image, std::span<const CellSpan> spans, float* grey, float* seen) {
  HWY_DYNAMIC_DISPATCH(sample_cells)(image, spans, grey, seen);
}

void resample_row(std::span<const float> row, float first, float step, float* out) {
  HWY_DYNAMIC_DISPATCH(resample_cells)(row, first, step, out);
}

std::array<float, kStripCount> strip_products(const float* a, const float* b, int rows) {
  return HWY_DYNAMIC_DISPATCH(multiply_strips)(a, b, rows);
}

void ridge_row(const float* grey, const float* seen, int width, const RidgeScale& scale, float* excess) {
  HWY_DYNAMIC_DISPATCH(find_ridges)(grey, seen, width, scale, excess);
}

EdgeMoments edge_moments(const GreyImage& image, int left, int top) {
  return HWY_DYNAMIC_DISPATCH(sum_gradients)(image, left, top);
}

}  // namespace wayfix
#endif
