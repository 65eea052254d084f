#include "io/video/image_file.hpp"

#include <spng.h>
#include <turbojpeg.h>

#include <algorithm>
#include <memory>
#include <numeric>

#include "io/support/text.hpp"
#include "io/video/heic.hpp"

namespace wayfix {
namespace {

using JpegHandle = std::unique_ptr<void, decltype(&tjDestroy)>;

[[noreturn]] void damaged_image(const Path& file, const std::string& cause) {
  throw InputError(file, 0, "the image cannot be decoded: " + cause, "Copy it again");
}

void decode_jpeg(const std::string& bytes, const Path& file, Image& image) {
  const JpegHandle handle(tjInitDecompress(), tjDestroy);
  const auto* data = reinterpret_cast<const unsigned char*>(bytes.data());
  int width = 0;
  int height = 0;
  int subsampling = 0;
  int colours = 0;
  if (tjDecompressHeader3(handle.get(), data, bytes.size(), &width, &height, &subsampling, &colours) != 0) {
    damaged_image(file, tjGetErrorStr2(handle.get()));
  }
  image.resize(width, height, file);
  if (tjDecompress2(handle.get(), data, bytes.size(), image.pixels.data(), width, 0, height,
                    image.channels == 1 ? TJPF_GRAY : TJPF_RGB,
                    TJFLAG_STOPONWARNING | TJFLAG_LIMITSCANS) != 0) {
    damaged_image(file, tjGetErrorStr2(handle.get()));
  }
}

void decode_png(const std::string& bytes, const Path& file, Image& image) {
  const std::unique_ptr<spng_ctx, decltype(&spng_ctx_free)> context(spng_ctx_new(0), spng_ctx_free);
  const auto check = [&](int status) {
    if (status != 0) damaged_image(file, spng_strerror(status));
  };
  spng_ihdr header{};
  check(spng_set_png_buffer(context.get(), bytes.data(), bytes.size()));
  check(spng_get_ihdr(context.get(), &header));
  image.resize(header.width, header.height, file);
  if (image.channels == 3)
    return check(
        spng_decode_image(context.get(), image.pixels.data(), image.pixels.size(), SPNG_FMT_RGB8, 0));
  if (header.color_type == SPNG_COLOR_TYPE_GRAYSCALE && header.bit_depth <= 8) {
    return check(spng_decode_image(context.get(), image.pixels.data(), image.pixels.size(), SPNG_FMT_G8, 0));
  }
  std::vector<std::uint8_t> rgb(3 * image.pixels.size());
  check(spng_decode_image(context.get(), rgb.data(), rgb.size(), SPNG_FMT_RGB8, 0));
  for (std::size_t i = 0; i < image.pixels.size(); ++i) image.pixels[i] = luma_of(&rgb[3 * i]);
}

}  // namespace

void check_image_size(std::int64_t width, std::int64_t height, const Path& file) {
  constexpr std::int64_t kLongestSide = 16384;
  if (width < 1 || height < 1 || width > kLongestSide || height > kLongestSide ||
      width * height > kMostPixels) {
    throw InputError(file, 0,
                     "the image is " + std::to_string(width) + " by " + std::to_string(height) + " pixels",
                     "Scale it to at most 16384 on a side and 140 million in all");
  }
}

void Image::resize(std::int64_t new_width, std::int64_t new_height, const Path& file) {
  check_image_size(new_width, new_height, file);
  width = static_cast<int>(new_width);
  height = static_cast<int>(new_height);
  pixels.resize(static_cast<std::size_t>(new_width * new_height * channels));
}

void Image::mirror() {
  const std::ptrdiff_t stride = std::ptrdiff_t{width} * channels;
  for (auto row = pixels.begin(); row != pixels.end(); row += stride) {
    std::reverse(row, row + stride);
    for (std::ptrdiff_t at = 0; channels == 3 && at < stride; at += 3) std::swap(row[at], row[at + 2]);
  }
}

void Image::turn(int quarters) {
  if (quarters == 0) return;
  const std::vector<std::uint8_t> stored = pixels;
  const std::ptrdiff_t row = width;
  const std::ptrdiff_t first = quarters == 1   ? (height - 1) * row
                               : quarters == 2 ? height * row - 1
                                               : row - 1;
  const std::ptrdiff_t across = quarters == 1 ? -row : quarters == 2 ? -1 : row;
  const std::ptrdiff_t down = quarters == 1 ? 1 : quarters == 2 ? -row : -1;
  if (quarters != 2) std::swap(width, height);
  std::uint8_t* to = pixels.data();
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) {
      for (int c = 0; c < channels; ++c) *to++ = stored[(first + y * down + x * across) * channels + c];
    }
  }
}

Image shrunk(const ImageView& image, int factor) {
  factor = std::min({factor, image.width, image.height});
  Image small{image.width / factor, image.height / factor, {}};
  small.pixels.reserve(static_cast<std::size_t>(small.width) * small.height);
  std::vector<int> sums(image.width);
  for (int y = 0; y < small.height; ++y) {
    std::fill(sums.begin(), sums.end(), 0);
    for (int row = y * factor; row < (y + 1) * factor; ++row)
      std::transform(sums.begin(), sums.end(), image.pixels + row * image.stride, sums.begin(), std::plus());
    for (int x = 0; x < small.width; ++x) {
      const int sum =
          std::accumulate(sums.begin() + x * factor, sums.begin() + (x + 1) * factor, factor * factor / 2);
      small.pixels.push_back(static_cast<std::uint8_t>(sum / (factor * factor)));
    }
  }
  return small;
}

void read_image(const Path& file, Image& image) {
  decode_image(read_bytes(file), file, image);
}

void decode_image(const std::string& bytes, const Path& file, Image& image) {
  if (bytes.starts_with("\xff\xd8")) return decode_jpeg(bytes, file, image);
  if (bytes.starts_with("\x89PNG")) return decode_png(bytes, file, image);
  if (is_heic(bytes)) return decode_heic(bytes, file, image);
  throw InputError(file, 0, "this is no PNG, JPEG or HEIC", "Convert it");
}

std::string encode_jpeg(const Image& image, int quality) {
  const JpegHandle handle(tjInitCompress(), tjDestroy);
  const int sampling = image.channels == 1 ? TJSAMP_GRAY : TJSAMP_420;
  std::string bytes(tjBufSize(image.width, image.height, sampling), '\0');
  auto* data = reinterpret_cast<unsigned char*>(bytes.data());
  unsigned long size = bytes.size();  // NOLINT(google-runtime-int): the library's type.
  if (tjCompress2(handle.get(), image.pixels.data(), image.width, 0, image.height,
                  image.channels == 1 ? TJPF_GRAY : TJPF_RGB, &data, &size, sampling, quality,
                  TJFLAG_NOREALLOC) != 0) {
    throw std::runtime_error(std::string("cannot encode a JPEG: ") + tjGetErrorStr2(handle.get()));
  }
  bytes.resize(size);
  return bytes;
}

}  // namespace wayfix
