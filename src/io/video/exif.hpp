#pragma once

#include <exiv2/exiv2.hpp>

#include "io/video/heic.hpp"

// What reading and writing a photo's tags share.
namespace wayfix {

/// With its metadata read. It is opened from memory, since Exiv2 would take some file names for addresses.
inline auto exiv2_image(const std::string& bytes) {
  Exiv2::LogMsg::setLevel(Exiv2::LogMsg::mute);
  auto image =
      Exiv2::ImageFactory::open(reinterpret_cast<const Exiv2::byte*>(bytes.data()), std::ssize(bytes));
  image->readMetadata();
  return image;
}

/// Of a photo of any format. Damaged tags count as none.
struct PhotoMetadata {
  Exiv2::ExifData exif;
  Exiv2::XmpData xmp;
};
PhotoMetadata metadata_of(const std::string& bytes, const Path& file);

}  // namespace wayfix
