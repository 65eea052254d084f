#pragma once

#include <functional>
#include <memory>

#include "core/geometry/rotation.hpp"
#include "core/tracking/pyramid.hpp"
#include "io/video/image_file.hpp"

namespace wayfix {

/// A smooth texture that can be read anywhere, so that true flow is known exactly.
inline double texture_at(const Vector2d& p) {
  double value = 128;
  for (int k = 0; k < 24; ++k)
    value += 9 * std::sin(unit_at(k * 2.4).dot(p) * 0.025 * std::pow(1.16, k) + k * k);
  return value;
}

inline Image image_of(int width, int height, const std::function<double(const Vector2d&)>& grey) {
  Image image{width, height, {}};
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x)
      image.pixels.push_back(
          static_cast<std::uint8_t>(std::lround(std::clamp(grey(Vector2d(x, y)), 0.0, 255.0))));
  }
  return image;
}

inline std::shared_ptr<Pyramid> pyramid_from(const Image& image) {
  auto pyramid = std::make_shared<Pyramid>();
  pyramid->build(image.view());
  return pyramid;
}

}  // namespace wayfix
