#include <algorithm>

#include "core/tracking/kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/tracking/corner_kernel.cpp"
#include <hwy/foreach_target.h>
// After foreach_target.h.
#include "core/tracking/pixels-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace wayfix::HWY_NAMESPACE {

constexpr int kWindow = 5;
constexpr std::ptrdiff_t kPitch = kLargestCell + 16;
using Plane = std::array<float, kPitch*(kLargestCell + kWindow - 1)>;

template <class D>
HWY_INLINE auto sum_of_five(D floats, const float* first) {
  return (hn::Load(floats, first) + hn::LoadU(floats, first + 1)) +
         (hn::LoadU(floats, first + 2) + hn::LoadU(floats, first + 3)) + hn::LoadU(floats, first + 4);
}

Corner find_corner(const GreyImage& image, int left, int top, int width, int height) {
  const hn::CappedTag<float, 16> floats;
  const int lanes = static_cast<int>(hn::Lanes(floats));
  const std::ptrdiff_t stride = image.stride();
  // Row y holds the gradient's products summed over the rows before it. They are whole numbers below 2^24,
  // so the difference of two rows is exact.
  HWY_ALIGN std::array<Plane, 3>
      products;  // NOLINT(cppcoreguidelines-pro-type-member-init): filled before it is read.
  prefetch_block(image.row(top - kWindow / 2 - 1) + left - kWindow / 2 - 1, stride, width + kWindow,
                 height + kWindow + 1);
  const int columns = (width + lanes - 1) / lanes * lanes + kWindow - 1;
  for (int x = 0; x < columns; x += lanes) {
    const std::uint8_t* at = image.row(top - kWindow / 2) + left + x - kWindow / 2;
    auto above = load_pixels(floats, at - stride);
    auto here = load_pixels(floats, at);
    auto xx = hn::Zero(floats), xy = xx, yy = xx;
    // Lanes beyond the cell only have to be numbers.
    const int rows = x < width + kWindow - 1 ? height + kWindow - 1 : 0;
    for (int y = rows; y < height; ++y) {
      for (Plane& plane : products) hn::Store(xx, floats, &plane[y * kPitch + x]);
    }
    for (int y = 0; y < rows; ++y, at += stride) {
      const std::ptrdiff_t index = y * kPitch + x;
      hn::Store(xx, floats, &products[0][index]);
      hn::Store(xy, floats, &products[1][index]);
      hn::Store(yy, floats, &products[2][index]);
      const auto below = load_pixels(floats, at + stride);
      const auto gx = load_pixels(floats, at + 1) - load_pixels(floats, at - 1);
      const auto gy = below - above;
      above = here;
      here = below;
      xx = hn::MulAdd(gx, gx, xx);
      xy = hn::MulAdd(gx, gy, xy);
      yy = hn::MulAdd(gy, gy, yy);
      if (y < kWindow - 1) continue;
      // The window's first row now becomes the sum of its five.
      const std::ptrdiff_t first = index - (kWindow - 1) * kPitch;
      hn::Store(xx - hn::Load(floats, &products[0][first]), floats, &products[0][first]);
      hn::Store(xy - hn::Load(floats, &products[1][first]), floats, &products[1][first]);
      hn::Store(yy - hn::Load(floats, &products[2][first]), floats, &products[2][first]);
    }
  }
  // The strengths take the place of the first plane. Only the row with the strongest is searched for it.
  float most = -1;
  int best_y = 0;
  for (int y = 0; y < height; ++y) {
    auto best = hn::Zero(floats);
    for (int x = 0; x < width; x += lanes) {
      const std::ptrdiff_t index = y * kPitch + x;
      const auto xx = sum_of_five(floats, &products[0][index]);
      const auto xy = sum_of_five(floats, &products[1][index]);
      const auto yy = sum_of_five(floats, &products[2][index]);
      auto strength = xx + yy - hn::Sqrt(hn::MulAdd(xx - yy, xx - yy, (xy + xy) * (xy + xy)));
      if (x + lanes > width) strength = hn::IfThenElseZero(hn::FirstN(floats, width - x), strength);
      hn::Store(strength, floats, &products[0][index]);
      best = hn::Max(best, strength);
    }
    const float in_row = hn::GetLane(hn::MaxOfLanes(floats, best));
    best_y = in_row > most ? y : best_y;
    most = std::max(most, in_row);
  }
  const float* row = &products[0][best_y * kPitch];
  const auto best_x = static_cast<int>(std::max_element(row, row + width) - row);
  // Undoes the doubled gradients, the sum over the window, and the doubled eigenvalue.
  constexpr float kUnit = 1.0F / (4 * kWindow * kWindow * 2);
  return {left + best_x, top + best_y, most * kUnit};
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
