#pragma once

#include <optional>
#include <string>
#include "io/support/input_error.hpp"
#include "wayfix/calibration.hpp"
#include "wayfix/geodetic.hpp"

namespace wayfix {

/// What a photo's EXIF and XMP say of where and how it was taken.
struct PhotoTags {
  std::optional<std::int64_t> time_ns;
  std::optional<Geodetic> position;
  bool has_altitude = true;
  std::optional<double> accuracy_m;
  /// Clockwise from true north: of the optical axis, or of the middle of a panorama.
  std::optional<double> heading_deg;
  /// The focal length that gives the same diagonal view on a frame of 36 by 24 mm.
  std::optional<double> focal_35mm;
  /// By GPano's projection.
  bool is_panorama = false;
  /// Read only: GPano's attitude, and the turn that stands the pixels upright.
  double pitch_deg = 0;
  double roll_deg = 0;
  int quarter_turns = 0;
  /// The time is known to be UTC.
  bool has_zone = true;
  std::string make = {};
  std::string model = {};
};

/// A file without tags, or with damaged ones, gives none.
PhotoTags read_photo_tags(const Path& file);

/// By the stated focal length, else a phone's.
Camera camera_of_photo(const PhotoTags& tags, int width, int height);

/// The diagonal of a frame of 36 by 24 mm.
inline constexpr double kFullFrameDiagonalMm = 43.267;

}  // namespace wayfix
