#include <algorithm>
#include <array>
#include "core/tracking/kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/tracking/halve_kernel.cpp"
#include <hwy/foreach_target.h>
// After foreach_target.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace wayfix::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// Two neighbouring pixels are the low and high byte of one 16-bit lane.
template <class D>
HWY_INLINE auto filter_row(D words, const std::uint8_t* row) {
  const auto low = hn::Set(words, 0xff);
  const auto first = hn::LoadU(words, reinterpret_cast<const std::uint16_t*>(row - 1));
  const auto second = hn::LoadU(words, reinterpret_cast<const std::uint16_t*>(row + 1));
  const auto inner = hn::ShiftRight<8>(first) + (second & low);
  return (first & low) + hn::ShiftRight<8>(second) + inner + inner + inner;
}

using FourRows = std::array<const std::uint8_t*, 4>;

// For the columns at the edges, where the filter reaches outside the image.
std::uint8_t halve_pixel(const FourRows& rows, int width, int x) {
  const auto filter = [&](const std::uint8_t* row) {
    return row[std::max(2 * x - 1, 0)] + 3 * (row[2 * x] + row[2 * x + 1]) +
           row[std::min(2 * x + 2, width - 1)];
  };
  return static_cast<std::uint8_t>(
      (filter(rows[0]) + 3 * (filter(rows[1]) + filter(rows[2])) + filter(rows[3]) + 32) >> 6);
}

void halve_rows(const ImageView& image, GreyImage& half) {
  const hn::CappedTag<std::uint16_t, 32> words;
  const hn::RebindToSigned<decltype(words)> signed_words;
  const hn::Rebind<std::uint8_t, decltype(words)> bytes;
  const auto lanes = static_cast<int>(hn::Lanes(words));
  const int last = half.width() - 1;
  for (int y = 0; y < half.height(); ++y) {
    FourRows rows{};
    for (int i = 0; i < 4; ++i)
      rows[i] = image.pixels + std::clamp(2 * y - 1 + i, 0, image.height - 1) * image.stride;
    std::uint8_t* out = half.row(y);
    out[0] = halve_pixel(rows, image.width, 0);
    int done = 1;
    // The last vector overlaps the one before it.
    for (; last > lanes && done < last; done = std::min(done + lanes, last)) {
      const std::ptrdiff_t x = std::min(done, last - lanes);
      const auto inner = filter_row(words, rows[1] + 2 * x) + filter_row(words, rows[2] + 2 * x);
      const auto sum =
          filter_row(words, rows[0] + 2 * x) + filter_row(words, rows[3] + 2 * x) + inner + inner + inner;
      const auto mean = hn::ShiftRight<6>(sum + hn::Set(words, 32));
      hn::StoreU(hn::DemoteTo(bytes, hn::BitCast(signed_words, mean)), bytes, out + x);
    }
    for (; done <= last; ++done) out[done] = halve_pixel(rows, image.width, done);
  }
}

}  // namespace wayfix::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace wayfix {

HWY_EXPORT(halve_rows);

void halve(const ImageView& image, GreyImage& half) {
  half.resize(image.width / 2, image.height / 2);
  HWY_DYNAMIC_DISPATCH(halve_rows)(image, half);
}

}  // namespace wayfix
#endif
