#pragma once

#include <string>
#include "core/geometry/earth.hpp"
#include "pipeline/places/features.hpp"

namespace wayfix {

/// A picture taken before, and where.
struct View {
  enum class Kind : std::uint8_t {
    kSurveyed,  ///< The first of its features have a point.
    kPhoto,     ///< Features alone, and a rough pose.
    kPanorama,  ///< An equirectangular JPEG, and the rough pose of a camera that looks at its middle.
    kRemote,    ///< A panorama that may not be stored: only its name at its service.
  };

  Kind kind = Kind::kSurveyed;
  /// With its author and licence, where it was downloaded.
  std::string name;
  Geodetic position;
  bool has_altitude = true;
  Quaterniond R_enu_cam = Quaterniond::Identity();
  /// Along one axis.
  double position_sigma_m = 0;
  double heading_sigma_rad = 0;
  double tilt_sigma_rad = 0;
  ImageFeatures features;
  /// In the camera's frame, so that a query is placed relative to the view and a survey's slow errors cancel.
  std::vector<Vector3d> points;
  std::string jpeg;
  std::int64_t id = 0;
  /// Views of one pass of one camera have the same number, and share most of their error. 0 for none.
  std::int64_t sequence = 0;
};

/// Drops the others, with their points.
void keep_first_features(View& view, std::size_t count);

/// The part of its position's sigma that a view does not share with those of its sequence within this
/// distance.
double own_sigma_m(const View& view, double within_m);

/// A camera that looks this way, clockwise from north; pitched up, and rolled clockwise.
Quaterniond camera_attitude(double heading_rad, double pitch_rad = 0, double roll_rad = 0);
double heading_of(const Quaterniond& R_enu_cam);

/// The stored form of all but the id and the sequence, with a checksum.
std::string encode_view(const View& view);
/// Empty if the bytes are damaged.
std::optional<View> decode_view(std::string_view bytes);

}  // namespace wayfix
