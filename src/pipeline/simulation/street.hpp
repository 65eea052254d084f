#pragma once

#include <vector>

#include "pipeline/simulation/drive.hpp"
#include "pipeline/simulation/textures.hpp"

namespace wayfix {

/// A flat piece of the world: corner + a * side_a + b * side_b.
struct Surface {
  enum class Shape { kParallelogram, kTriangle, kEllipse };

  Vector3d corner;
  Vector3d side_a;
  Vector3d side_b;
  Shape shape = Shape::kParallelogram;
  Material material = Material::kFacade;
  /// Its place in the texture, in metres: by a, by b, and at the corner.
  Eigen::Matrix<double, 2, 3> texture;
  double light = 1;
  /// Fixed to the camera, so a rolling shutter does not skew it.
  bool rides = false;
};

/// What stands and drives along a route: road, verges, buildings, trees, a tunnel, and other vehicles.
class Street {
 public:
  /// `traffic` is 0 for none and 1 for a busy street. Nothing is built on the route's roads.
  Street(const Drive& drive, const Route& route, double traffic, std::uint64_t seed);

  /// What stands around a point of the route.
  [[nodiscard]] std::vector<Surface> scenery(double at_m) const;
  /// What may be in view at a time.
  [[nodiscard]] std::vector<Surface> surfaces(double time_s, bool with_bonnet) const;

 private:
  struct Vehicle {
    /// It draws level with the lane's point `meets_m` at `meets_s`.
    double meets_s = 0;
    double meets_m = 0;
    double left_m = 0;
    double speed_m_s = 0;
    Vector3d size;
    bool crosses = false;
    /// Its speed is relative to the drive's own.
    bool keeps_up = false;
  };

  void build_motorway_piece(int piece, const Route& route, std::uint64_t seed);
  void build_piece(int piece, const std::vector<Vector2d>& keep_clear, std::uint64_t seed);
  void plan_motorway_traffic(double traffic, std::uint64_t seed);
  void plan_traffic(double traffic, std::uint64_t seed);

  const Drive& drive_;
  bool is_night_;
  /// By piece of the route.
  std::vector<std::vector<Surface>> pieces_;
  /// Of one round, where the route has several.
  double round_m_ = 0;
  std::vector<Vehicle> vehicles_;
};

}  // namespace wayfix
