#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "formats/input_error.hpp"
#include "wayfix/samples.hpp"

namespace wayfix {

/// 8-bit grey pixels, row after row.
struct Image {
  int width = 0;
  int height = 0;
  std::vector<std::uint8_t> pixels;

  /// Throws InputError, naming `file`, for a size that no camera has.
  void resize(std::int64_t new_width, std::int64_t new_height, const Path& file);
  [[nodiscard]] ImageView view() const {
    return {pixels.empty() ? nullptr : pixels.data(), width, height, width};
  }
};

/// A PNG or JPEG, by its content. Throws InputError.
void read_image(const Path& file, Image& image);

std::string encode_jpeg(const Image& image, int quality);

}  // namespace wayfix
