// Included once for each instruction set, so it has Highway's toggling guard.
#if defined(WAYFIX_PIXELS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef WAYFIX_PIXELS_INL
#undef WAYFIX_PIXELS_INL
#else
#define WAYFIX_PIXELS_INL
#endif

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace wayfix::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

template <class D>
HWY_INLINE auto load_pixels(D floats, const std::uint8_t* pixels) {
  const hn::Rebind<std::uint8_t, D> bytes;
  return hn::ConvertTo(floats, hn::PromoteTo(hn::RebindToSigned<D>(), hn::LoadU(bytes, pixels)));
}

}  // namespace wayfix::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
