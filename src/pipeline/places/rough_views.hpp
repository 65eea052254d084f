#pragma once

#include <tuple>

#include "pipeline/places/view.hpp"
#include "wayfix/samples.hpp"

namespace wayfix {

/// Roughly where the camera is.
struct PlaceHint {
  Geodetic position;
  double radius_m = 0;
};

/// The sigma of an altitude that is not stated.
inline constexpr double kUnknownAltitudeM = 100;

/// The two forms of the local bundle adjustment.
enum class RoughPoses {
  kFree,   ///< Each moves within its stated error.
  kFixed,  ///< They are taken as given.
};

struct Located {
  std::optional<PoseFix> fix = std::nullopt;
  /// Where the view that matched best is, with the heading that it gives the query, and how many points the
  /// two share.
  struct Lead {
    Geodetic position;
    double heading_rad = 0;
  };
  std::optional<Lead> best_view = std::nullopt;
  std::size_t points = 0;
  /// The fix rests on directions alone, so it is rough along them.
  bool is_by_bearing = false;

  [[nodiscard]] bool is_settled() const { return fix && !is_by_bearing; }
  [[nodiscard]] bool beats(const Located& other) const {
    return std::tuple(is_settled(), fix.has_value(), points) >
           std::tuple(other.is_settled(), other.fix.has_value(), other.points);
  }
};

/// Locates an image among photos that have a rough pose and no points: it reconstructs the scene that they
/// share with it, and lays that onto their poses. The fix's covariance is what their stated errors leave.
Located locate_among(const ImageFeatures& query, const std::vector<const View*>& photos, RoughPoses poses,
                     const std::optional<PlaceHint>& hint = std::nullopt);

}  // namespace wayfix
