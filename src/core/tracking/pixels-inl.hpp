// Included once for each instruction set, so it has Highway's toggling guard.
#if defined(WAYFIX_PIXELS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef WAYFIX_PIXELS_INL
#undef WAYFIX_PIXELS_INL
#else
#define WAYFIX_PIXELS_INL
#endif

#include <hwy/cache_control.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace wayfix::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

template <class D>
HWY_INLINE auto load_pixels(D floats, const std::uint8_t* pixels) {
  const hn::Rebind<std::uint8_t, D> bytes;
  return hn::ConvertTo(floats, hn::PromoteTo(hn::RebindToSigned<D>(), hn::LoadU(bytes, pixels)));
}

// 0, 1, 2... Highway's Iota goes through memory lane by lane, and the load that follows it stalls.
template <class D>
HWY_INLINE auto counting(D floats) {
  HWY_ALIGN static constexpr float kNumbers[16]{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  return hn::Load(floats, kNumbers);
}

// An image does not fit the caches, and a block's rows are too far apart for the processor to foresee.
HWY_INLINE void prefetch_block(const std::uint8_t* corner, std::ptrdiff_t stride, int width, int height) {
  for (int y = 0; y < height; ++y, corner += stride) {
    hwy::Prefetch(corner);
    hwy::Prefetch(corner + width);
  }
}

}  // namespace wayfix::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
