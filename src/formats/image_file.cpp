#include "formats/image_file.hpp"

#include <spng.h>
#include <turbojpeg.h>

#include <memory>

#include "formats/text.hpp"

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
  if (tjDecompress2(handle.get(), data, bytes.size(), image.pixels.data(), width, width, height, TJPF_GRAY,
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
  if (header.color_type == SPNG_COLOR_TYPE_GRAYSCALE && header.bit_depth <= 8) {
    return check(spng_decode_image(context.get(), image.pixels.data(), image.pixels.size(), SPNG_FMT_G8, 0));
  }
  std::vector<std::uint8_t> rgb(3 * image.pixels.size());
  check(spng_decode_image(context.get(), rgb.data(), rgb.size(), SPNG_FMT_RGB8, 0));
  for (std::size_t i = 0; i < image.pixels.size(); ++i) {  // The luma of ITU-R BT.601, as in a JPEG.
    image.pixels[i] =
        static_cast<std::uint8_t>((77 * rgb[3 * i] + 150 * rgb[3 * i + 1] + 29 * rgb[3 * i + 2] + 128) / 256);
  }
}

}  // namespace

void Image::resize(std::int64_t new_width, std::int64_t new_height, const Path& file) {
  constexpr std::int64_t kLongestSide = 16384;
  constexpr std::int64_t kMostPixels = 64'000'000;
  if (new_width < 1 || new_height < 1 || new_width > kLongestSide || new_height > kLongestSide ||
      new_width * new_height > kMostPixels) {
    throw InputError(
        file, 0,
        "the image is " + std::to_string(new_width) + " by " + std::to_string(new_height) + " pixels",
        "Scale it to under 16384 on a side and 64 million in all");
  }
  width = static_cast<int>(new_width);
  height = static_cast<int>(new_height);
  pixels.resize(static_cast<std::size_t>(new_width * new_height));
}

void read_image(const Path& file, Image& image) {
  const std::string bytes = read_bytes(file);
  if (bytes.starts_with("\xff\xd8")) return decode_jpeg(bytes, file, image);
  if (bytes.starts_with("\x89PNG")) return decode_png(bytes, file, image);
  throw InputError(file, 0, "this is neither a PNG nor a JPEG", "Convert it");
}

std::string encode_jpeg(const Image& image, int quality) {
  const JpegHandle handle(tjInitCompress(), tjDestroy);
  std::string bytes(tjBufSize(image.width, image.height, TJSAMP_GRAY), '\0');
  auto* data = reinterpret_cast<unsigned char*>(bytes.data());
  unsigned long size = bytes.size();  // NOLINT(google-runtime-int): the library's type.
  if (tjCompress2(handle.get(), image.pixels.data(), image.width, image.width, image.height, TJPF_GRAY, &data,
                  &size, TJSAMP_GRAY, quality, TJFLAG_NOREALLOC) != 0) {
    throw std::runtime_error(std::string("cannot encode a JPEG: ") + tjGetErrorStr2(handle.get()));
  }
  bytes.resize(size);
  return bytes;
}

}  // namespace wayfix
