#pragma once

#include "io/video/photo_tags.hpp"

namespace wayfix {

/// At this quality of a JPEG, the loss is below that of the video that a frame came from.
inline constexpr int kPhotoQuality = 92;

/// A JPEG that has no tags, with these and with those that EXIF requires.
std::string with_photo_tags(const std::string& jpeg, const PhotoTags& tags);

/// A photo as a JPEG with its own tags, but this time and position. It gets the heading only if it has none.
/// A JPEG keeps its pixels as they are coded. Throws InputError.
std::string retagged_photo(const Path& file, const PhotoTags& tags);

}  // namespace wayfix
