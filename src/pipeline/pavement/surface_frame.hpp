#pragma once

#include <optional>
#include <string>
#include "core/geometry/earth.hpp"

namespace wayfix {

/// The frame of a surface's outputs: metres along the UTM grid from an origin, or a frame that is tied to
/// nothing.
class SurfaceFrame {
 public:
  SurfaceFrame() = default;
  explicit SurfaceFrame(const Geodetic& near);

  /// Empty for a local frame.
  [[nodiscard]] std::optional<int> epsg() const;
  /// Its easting and northing.
  [[nodiscard]] const Vector2d& origin() const { return origin_; }
  [[nodiscard]] std::string description() const;

  [[nodiscard]] Pose pose_of(const Geodetic& place, const Quaterniond& R_enu_body) const;
  [[nodiscard]] std::optional<Geodetic> place_of(const Vector3d& point) const;

 private:
  std::optional<int> zone_;
  bool is_north_ = true;
  Vector2d origin_ = Vector2d::Zero();
};

}  // namespace wayfix
