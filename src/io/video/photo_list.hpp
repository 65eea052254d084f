#pragma once

#include <map>
#include "io/video/photo_tags.hpp"

namespace wayfix {

struct ListedPhoto {
  Path file;
  PhotoTags tags;
  /// Its author and licence, where the list gives them.
  std::string credit;
  /// The pass that it is of, where the list names one.
  std::string sequence = {};
};

/// The JPEG and PNG files in a folder, in the order of their names. A CSV there with the columns file,
/// latitude and longitude, and optionally altitude, heading, pitch, roll, accuracy, credit, sequence and
/// projection, overrides their own tags.
std::vector<ListedPhoto> list_photos(const Path& folder, Warnings& warnings);

bool is_photo(const Path& file);

}  // namespace wayfix
