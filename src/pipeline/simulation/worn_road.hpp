#pragma once

#include "pipeline/simulation/drive.hpp"
#include "pipeline/simulation/textures.hpp"
#include "wayfix/calibration.hpp"

namespace wayfix {

/// A straight street at a survey's pace: level at first, then a 5% slope.
Route worn_road_route(double duration_s, std::uint64_t seed);

/// That street's surface, by the millimetre: fine and faint asphalt with camber, ruts, potholes, markings and
/// shadows, between two kerbs.
class WornRoad {
 public:
  WornRoad(const Drive& drive, std::uint64_t seed);

  struct Pothole {
    /// Along the road, and to the left of the lane's middle.
    Vector2d centre;
    Vector2d radii_m;
    double depth_m = 0;
  };
  [[nodiscard]] const std::vector<Pothole>& potholes() const { return potholes_; }
  [[nodiscard]] Vector3d world_point(const Vector2d& on_road) const;
  [[nodiscard]] static double rut_depth_m(double along_m);

  /// The picture of a lens without distortion.
  [[nodiscard]] std::vector<float> draw(const Camera& camera, const Pose& T_world_cam) const;

 private:
  [[nodiscard]] double sound_height(double along_m, double left_m) const;
  /// How far along a ray it meets the ground; both are in the road's frame.
  [[nodiscard]] double reach(const Vector3d& eye, const Vector3d& ray, double guess) const;
  [[nodiscard]] const Pothole* pothole_near(double along_m) const;
  [[nodiscard]] float brightness(const Vector3d& point, double pixel_m) const;

  /// x runs along the road, and z is the world's.
  Pose T_world_road_;
  /// For each metre: the lane's height, and the pothole that is nearest.
  std::vector<double> heights_;
  std::vector<std::size_t> nearest_;
  /// Across the road, for each centimetre: the camber, and the share of the ruts' depth.
  std::vector<std::pair<double, double>> profile_;
  std::vector<Pothole> potholes_;
  Texture grain_{Material::kGrass};
};

}  // namespace wayfix
