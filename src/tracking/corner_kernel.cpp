#include "tracking/kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "tracking/corner_kernel.cpp"
#include <hwy/foreach_target.h>
// After foreach_target.h.
#include "tracking/pixels-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace wayfix::HWY_NAMESPACE {

constexpr int kWindow = 5;
constexpr std::ptrdiff_t kPitch = kLargestCell + 16;
using Plane = std::array<float, kPitch*(kLargestCell + kWindow - 1)>;

template <class D>
HWY_INLINE auto sum_of_five(D floats, const float* first, std::ptrdiff_t step) {
  auto sum = hn::LoadU(floats, first);
  for (int i = 1; i < kWindow; ++i) sum = sum + hn::LoadU(floats, first + i * step);
  return sum;
}

Corner find_corner(const GreyImage& image, int left, int top, int width, int height) {
  const hn::CappedTag<float, 16> floats;
  const int lanes = static_cast<int>(hn::Lanes(floats));
  const int columns = (width + lanes - 1) / lanes * lanes + kWindow - 1;
  std::array<Plane, 3> products;  // NOLINT(cppcoreguidelines-pro-type-member-init): filled before it is read.
  for (int y = 0; y < height + kWindow - 1; ++y) {
    for (int x = 0; x < columns; x += lanes) {
      const std::uint8_t* at = image.row(top + y - kWindow / 2) + left + x - kWindow / 2;
      const auto gx = load_pixels(floats, at + 1) - load_pixels(floats, at - 1);
      const auto gy = load_pixels(floats, at + image.stride()) - load_pixels(floats, at - image.stride());
      hn::StoreU(gx * gx, floats, &products[0][y * kPitch + x]);
      hn::StoreU(gx * gy, floats, &products[1][y * kPitch + x]);
      hn::StoreU(gy * gy, floats, &products[2][y * kPitch + x]);
    }
  }
  // Each row becomes the sum of the five from it down.
  for (Plane& plane : products) {
    for (int y = 0; y < height; ++y) {
      for (int x = 0; x < columns; x += lanes) {
        hn::StoreU(sum_of_five(floats, &plane[y * kPitch + x], kPitch), floats, &plane[y * kPitch + x]);
      }
    }
  }
  auto best = hn::Set(floats, -1.0F);
  auto best_index = hn::Zero(floats);
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; x += lanes) {
      const auto xx = sum_of_five(floats, &products[0][y * kPitch + x], 1);
      const auto xy = sum_of_five(floats, &products[1][y * kPitch + x], 1);
      const auto yy = sum_of_five(floats, &products[2][y * kPitch + x], 1);
      const auto strength = xx + yy - hn::Sqrt(hn::MulAdd(xx - yy, xx - yy, (xy + xy) * (xy + xy)));
      const auto wins = hn::And(strength > best, hn::FirstN(floats, width - x));
      best = hn::IfThenElse(wins, strength, best);
      best_index = hn::IfThenElse(wins, hn::Iota(floats, static_cast<float>(y * kPitch + x)), best_index);
    }
  }
  const auto most = hn::MaxOfLanes(floats, best);
  const auto index = static_cast<int>(
      hn::GetLane(hn::MinOfLanes(floats, hn::IfThenElse(best == most, best_index, hn::Set(floats, 1e6F)))));
  // Undoes the doubled gradients, the sum over the window, and the doubled eigenvalue.
  constexpr float kUnit = 1.0F / (4 * kWindow * kWindow * 2);
  return {left + index % static_cast<int>(kPitch), top + index / static_cast<int>(kPitch),
          hn::GetLane(most) * kUnit};
}

}  // namespace wayfix::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace wayfix {

HWY_EXPORT(find_corner);

Corner strongest_corner(const GreyImage& image, int left, int top, int width, int height) {
  return HWY_DYNAMIC_DISPATCH(find_corner)(image, left, top, width, height);
}

}  // namespace wayfix
#endif
