#pragma once

#include "pipeline/places/pose_solvers.hpp"

namespace wayfix {

/// Cameras and points, for bundle adjustment. The world's z axis is up wherever a prior is used.
struct Bundle {
  struct Prior {
    Pose T_world_cam;
    Vector3d position_sigma_m;
    /// About the world's axes.
    Vector3d attitude_sigma_rad;
  };
  struct Station {
    Pose T_world_cam;
    std::optional<Prior> prior;
    bool is_fixed = false;
  };
  struct Sight {
    std::size_t station = 0;
    /// Its index among the features of its image.
    int feature = 0;
    Vector2d ray;
    double focal_px = 1;
    /// For the second camera of a stereo rig.
    std::optional<Pose> T_cam_station;
  };
  struct Point {
    std::vector<Sight> sights;
    /// Empty where the rays give none.
    std::optional<Vector3d> at;
  };

  std::vector<Station> stations;
  std::vector<Point> points;

  /// Places each point anew from its rays, and returns how many have a place.
  std::size_t triangulate_all(double least_angle, double tolerance_px);

  /// Cauchy's loss still pulls on what is far off; Tukey's ignores it, and needs a good start.
  enum class Loss { kCauchy, kTukey };
  void adjust(Loss loss, int iterations);

  /// In pixels. Huge for a point that has no place, or lies behind the camera.
  [[nodiscard]] double error_px(const Point& point, const Sight& sight) const;
  /// Of a station's position and its turn about the world's axes, by the priors and the sights that are
  /// within `tolerance_px`. The stations must be free, and have one camera each.
  [[nodiscard]] Eigen::Matrix<double, 6, 6> covariance_of(std::size_t station, double tolerance_px) const;
};

}  // namespace wayfix
