#include "core/localizer/held_sample.hpp"

namespace wayfix {
namespace {

void take_pixels(ImageView& image, std::vector<std::uint8_t>& pixels) {
  if (image.pixels == nullptr) return;
  pixels.reserve(static_cast<std::size_t>(image.width) * image.height);
  for (int y = 0; y < image.height; ++y) {
    const std::uint8_t* row = image.pixels + y * image.stride;
    pixels.insert(pixels.end(), row, row + image.width);
  }
  image = {pixels.data(), image.width, image.height, image.width};
}

}  // namespace

HeldSample::HeldSample(const AnySample& sample) : sample_(sample) {
  if (auto* frame = std::get_if<FrameSample>(&sample_)) {
    take_pixels(frame->cam0, pixels_[0]);
    take_pixels(frame->cam1, pixels_[1]);
  }
}

}  // namespace wayfix
