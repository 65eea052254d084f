#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "io/support/input_error.hpp"
#include "wayfix/samples.hpp"

namespace wayfix {

inline constexpr std::int64_t kMostPixels = 140'000'000;

/// Throws InputError, naming `file`, for a size that no camera has.
void check_image_size(std::int64_t width, std::int64_t height, const Path& file);

/// 8-bit pixels, row after row.
struct Image {
  int width = 0;
  int height = 0;
  std::vector<std::uint8_t> pixels;
  /// 1 for grey, 3 for red, green and blue. A reader gives what this asks for.
  int channels = 1;

  static Image for_colour() { return {0, 0, {}, 3}; }

  /// Left and right change places.
  void mirror();
  /// Clockwise.
  void turn(int quarters);
  /// Checks the size first.
  void resize(std::int64_t new_width, std::int64_t new_height, const Path& file);
  [[nodiscard]] ImageView view() const {
    return {pixels.empty() ? nullptr : pixels.data(), width, height, width};
  }
};

/// By ITU-R BT.601, as in a JPEG.
inline std::uint8_t luma_of(const std::uint8_t* rgb) {
  return static_cast<std::uint8_t>((77 * rgb[0] + 150 * rgb[1] + 29 * rgb[2] + 128) / 256);
}

/// Each pixel the mean of `factor` by `factor`.
Image shrunk(const ImageView& image, int factor);

/// A PNG, JPEG or HEIC, by its content. Throws InputError.
void read_image(const Path& file, Image& image);
/// The same from memory; `file` is for messages.
void decode_image(const std::string& bytes, const Path& file, Image& image);

std::string encode_jpeg(const Image& image, int quality);

}  // namespace wayfix
