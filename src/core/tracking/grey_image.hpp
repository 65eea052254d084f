#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>
#include "wayfix/samples.hpp"

namespace wayfix {

/// 8-bit pixels inside a border that repeats the edge, so that kernels read whole vectors and patches
/// without a check on each pixel.
class GreyImage {
 public:
  static constexpr int kBorder = 24;

  void resize(int width, int height) {
    constexpr int kVectorBytes = 128;
    width_ = width;
    height_ = height;
    stride_ = width + 2 * kBorder + kVectorBytes;
    pixels_.resize(static_cast<std::size_t>(stride_) * (height + 2 * kBorder));
  }

  /// Repeats the edge pixels outwards.
  void fill_border();

  [[nodiscard]] ImageView view() const { return {row(0), width_, height_, stride_}; }
  [[nodiscard]] int width() const { return width_; }
  [[nodiscard]] int height() const { return height_; }
  [[nodiscard]] std::ptrdiff_t stride() const { return stride_; }
  [[nodiscard]] const std::uint8_t* row(int y) const {
    return pixels_.data() + (y + kBorder) * stride_ + kBorder;
  }
  std::uint8_t* row(int y) { return pixels_.data() + (y + kBorder) * stride_ + kBorder; }

 private:
  int width_ = 0;
  int height_ = 0;
  std::ptrdiff_t stride_ = 0;
  std::vector<std::uint8_t> pixels_;
};

}  // namespace wayfix
