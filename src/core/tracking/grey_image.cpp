#include "core/tracking/grey_image.hpp"

#include <algorithm>

namespace wayfix {

void GreyImage::fill_border() {
  for (int y = 0; y < height_; ++y) {
    std::fill_n(row(y) - kBorder, kBorder, row(y)[0]);
    std::fill_n(row(y) + width_, kBorder, row(y)[width_ - 1]);
  }
  for (int i = 1; i <= kBorder; ++i) {
    std::copy_n(row(0) - kBorder, width_ + 2 * kBorder, row(-i) - kBorder);
    std::copy_n(row(height_ - 1) - kBorder, width_ + 2 * kBorder, row(height_ - 1 + i) - kBorder);
  }
}

}  // namespace wayfix
