#pragma once

#include "io/video/image_file.hpp"

// An iPhone's photos, through libheif, which is loaded when the first is met.
namespace wayfix {

bool is_heic(std::string_view bytes);

/// Upright, whatever its EXIF says. Throws InputError.
void decode_heic(const std::string& bytes, const Path& file, Image& image);

/// Its EXIF, from the TIFF header on; empty where it has none. Throws InputError.
std::string exif_of_heic(const std::string& bytes, const Path& file);

}  // namespace wayfix
