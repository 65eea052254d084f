#include "io/video/heic.hpp"

#include <dlfcn.h>
#include <libheif/heif.h>

#include <algorithm>
#include <memory>

#include "io/support/bytes.hpp"
#include "io/support/platform.hpp"

#define WAYFIX_HEIF(name) reinterpret_cast<decltype(&(name))>(heif_symbol(#name))

namespace wayfix {
namespace {

void* heif_symbol(const char* name) {
  static void* const library = load_library("heif", 1, "a HEIC photo");
  return dlsym(library, name);
}

void check_heif(const heif_error& error, const Path& file) {
  if (error.code != heif_error_Ok)
    throw InputError(file, 0, std::string("the image cannot be decoded: ") + error.message,
                     "Copy it again, or convert it to JPEG");
}

struct HeicPhoto {
  std::shared_ptr<heif_context> context{WAYFIX_HEIF(heif_context_alloc)(), WAYFIX_HEIF(heif_context_free)};
  std::shared_ptr<heif_image_handle> handle;

  HeicPhoto(const std::string& bytes, const Path& file) {
    check_heif(WAYFIX_HEIF(heif_context_read_from_memory_without_copy)(context.get(), bytes.data(),
                                                                       bytes.size(), nullptr),
               file);
    heif_image_handle* primary = nullptr;
    check_heif(WAYFIX_HEIF(heif_context_get_primary_image_handle)(context.get(), &primary), file);
    handle.reset(primary, WAYFIX_HEIF(heif_image_handle_release));
  }
};

}  // namespace

bool is_heic(std::string_view bytes) {
  const std::string_view brand = bytes.substr(std::min<std::size_t>(4, bytes.size()), 8);
  return brand.starts_with("ftyphei") || brand == "ftypmif1";
}

void decode_heic(const std::string& bytes, const Path& file, Image& image) {
  const HeicPhoto photo(bytes, file);
  check_image_size(WAYFIX_HEIF(heif_image_handle_get_width)(photo.handle.get()),
                   WAYFIX_HEIF(heif_image_handle_get_height)(photo.handle.get()), file);
  heif_image* decoded = nullptr;
  check_heif(WAYFIX_HEIF(heif_decode_image)(photo.handle.get(), &decoded, heif_colorspace_RGB,
                                            heif_chroma_interleaved_RGB, nullptr),
             file);
  const std::shared_ptr<heif_image> owner(decoded, WAYFIX_HEIF(heif_image_release));
  image.resize(WAYFIX_HEIF(heif_image_get_width)(decoded, heif_channel_interleaved),
               WAYFIX_HEIF(heif_image_get_height)(decoded, heif_channel_interleaved), file);
  int stride = 0;
  const std::uint8_t* rows =
      WAYFIX_HEIF(heif_image_get_plane_readonly)(decoded, heif_channel_interleaved, &stride);
  auto to = image.pixels.begin();
  for (std::ptrdiff_t y = 0; y < image.height; ++y) {
    const std::uint8_t* rgb = rows + y * stride;
    if (image.channels == 3) to = std::copy_n(rgb, 3 * image.width, to);
    for (std::ptrdiff_t x = 0; image.channels == 1 && x < image.width; ++x) *to++ = luma_of(rgb + 3 * x);
  }
}

std::string exif_of_heic(const std::string& bytes, const Path& file) {
  const HeicPhoto photo(bytes, file);
  heif_item_id block = 0;
  if (WAYFIX_HEIF(heif_image_handle_get_list_of_metadata_block_IDs)(photo.handle.get(), "Exif", &block, 1) <
      1)
    return "";
  std::string exif(WAYFIX_HEIF(heif_image_handle_get_metadata_size)(photo.handle.get(), block), '\0');
  check_heif(WAYFIX_HEIF(heif_image_handle_get_metadata)(photo.handle.get(), block, exif.data()), file);
  // Four bytes say how far after them the header is.
  return exif.erase(0, 4 + std::size_t{big_endian_at<std::uint32_t>(exif, 0)});
}

}  // namespace wayfix
