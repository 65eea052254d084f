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

void halve_rows(const GreyImage& image, GreyImage& half) {
  const hn::CappedTag<std::uint16_t, 32> words;
  const hn::RebindToSigned<decltype(words)> signed_words;
  const hn::Rebind<std::uint8_t, decltype(words)> bytes;
  const auto lanes = static_cast<std::ptrdiff_t>(hn::Lanes(words));
  const std::ptrdiff_t stride = image.stride();
  for (int y = 0; y < half.height(); ++y) {
    for (std::ptrdiff_t x = 0; x < half.width(); x += lanes) {
      const std::uint8_t* at = image.row(2 * y) + 2 * x;
      const auto inner = filter_row(words, at) + filter_row(words, at + stride);
      const auto sum =
          filter_row(words, at - stride) + filter_row(words, at + 2 * stride) + inner + inner + inner;
      const auto mean = hn::ShiftRight<6>(sum + hn::Set(words, 32));
      hn::StoreU(hn::DemoteTo(bytes, hn::BitCast(signed_words, mean)), bytes, half.row(y) + x);
    }
  }
}

}  // namespace wayfix::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace wayfix {

HWY_EXPORT(halve_rows);

void halve(const GreyImage& image, GreyImage& half) {
  half.resize(image.width() / 2, image.height() / 2);
  HWY_DYNAMIC_DISPATCH(halve_rows)(image, half);
}

}  // namespace wayfix
#endif
