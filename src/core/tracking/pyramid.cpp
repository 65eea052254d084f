#include "core/tracking/pyramid.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>

#include "core/tracking/kernels.hpp"

namespace wayfix {
namespace {

struct PyramidParameters {
  /// More pixels cost time and add little.
  std::int64_t most_pixels = 1'000'000;
  /// The top level still holds a patch with room to move.
  int smallest_side_px = 20;
  /// Compressing a picture again changes about one pixel in so many by a grey level.
  int pixels_per_grey_level = 8;
};
constexpr PyramidParameters kPyramid;

}  // namespace

int halvings(int width, int height) {
  int count = 0;
  while (std::int64_t{width >> count} * (height >> count) > kPyramid.most_pixels) ++count;
  return count;
}

void Pyramid::build(const ImageView& image) {
  const int skipped = halvings(image.width, image.height);
  int count = 1;
  while ((std::min(image.width, image.height) >> (skipped + count)) >= kPyramid.smallest_side_px) ++count;
  images_.resize(count);
  // A large image is halved straight from the caller's pixels, and never copied.
  std::array<GreyImage, 2> between;
  ImageView source = image;
  for (int i = 1; i < skipped; ++i) {
    halve(source, between[i % 2]);
    source = between[i % 2].view();
  }
  if (skipped > 0) {
    halve(source, images_[0]);
  } else {
    images_[0].resize(image.width, image.height);
    for (int y = 0; y < image.height; ++y)
      std::copy_n(image.pixels + y * image.stride, image.width, images_[0].row(y));
  }
  for (int i = 0; i < count; ++i) {
    if (i > 0) halve(images_[i - 1].view(), images_[i]);
    images_[i].fill_border();
  }
}

bool Pyramid::repeats(const Pyramid& other) const {
  const int index = std::min(2, top_level());
  const GreyImage& a = level(index);
  const GreyImage& b = other.level(index);
  int allowance = a.width() * a.height() / kPyramid.pixels_per_grey_level;
  for (int y = 0; y < a.height() && allowance >= 0; ++y) {
    for (int x = 0; x < a.width(); ++x) allowance -= std::abs(a.row(y)[x] - b.row(y)[x]);
  }
  return allowance >= 0;
}

Camera working_camera(Camera camera) {
  for (int i = halvings(camera.width, camera.height); i > 0; --i) {
    camera = {camera.width / 2,      camera.height / 2,     camera.fx / 2,     camera.fy / 2,
              (camera.cx - 0.5) / 2, (camera.cy - 0.5) / 2, camera.distortion, camera.coefficients};
  }
  return camera;
}

}  // namespace wayfix
