#pragma once

#include <array>
#include <optional>
#include <vector>

#include "core/geometry/earth.hpp"
#include "core/geometry/units.hpp"
#include "pipeline/condition/quarter_car.hpp"
#include "wayfix/roads.hpp"

namespace wayfix {

/// A ramp that leaves a motorway on the right and joins it again, as at a service area.
struct Exit {
  static constexpr double kLengthM = 700;
  double from_m = 0;

  /// Of the ramp's middle, from that of the right-hand lane; 0 outside it.
  [[nodiscard]] double left_m(double driven_m) const {
    constexpr double kFarthestM = 22;
    const double share = (driven_m - from_m) / kLengthM;
    return share > 0 && share < 1 ? -kFarthestM * square(std::sin(kPi * share)) : 0;
  }
};

/// A road's surface, by the distance driven.
struct Surfacing {
  /// Under the left wheels and the right ones.
  std::array<RoadProfile, 2> tracks;
  std::vector<double> holes_m;
};

/// Where a vehicle was at some times, in a local frame, with the roads around it.
struct Route {
  Geodetic origin;
  std::int64_t start_ns = 0;
  std::vector<double> times_s;
  std::vector<Vector3d> points;
  std::vector<Road> roads;
  /// The stretch that is a tunnel, in metres driven.
  double tunnel_from_m = 0;
  double tunnel_to_m = 0;
  /// It comes round to the same street again.
  bool is_loop = false;
  /// It is a WornRoad, and no street of a town.
  bool is_worn = false;
  /// On a motorway the points follow its right-hand lane, and at each the vehicle is this far left of that.
  std::vector<double> left_m = {};
  std::vector<Exit> exits = {};
  /// Where it is set, the vehicle rides it on its springs.
  std::optional<Surfacing> surfacing = std::nullopt;
  bool is_night = false;

  /// As Exit's, of whichever is there.
  [[nodiscard]] double ramp_left_m(double driven_m) const;
};

inline constexpr int kMotorwayLanes = 3;
inline constexpr double kMotorwayLaneM = 3.6;

/// A smooth curve through evenly spaced values: a cubic B-spline over their Gaussian mean.
class Spline {
 public:
  Spline() = default;
  Spline(const std::vector<double>& values, double spacing, double smoothing);
  /// It goes straight on beyond its ends.
  [[nodiscard]] double at(double x) const;

 private:
  std::vector<double> knots_;
  double spacing_ = 1;
};

/// A car on springs that follows a route. The route's points are taken to be at the height of its windscreen.
class Drive {
 public:
  /// From the ground below the rear axle to the route's point.
  static Vector3d windscreen() { return {1.6, 0, 1.35}; }

  explicit Drive(const Route& route);

  [[nodiscard]] double duration_s() const { return duration_s_; }
  [[nodiscard]] double driven_m(double time_s) const { return driven_.at(time_s); }
  [[nodiscard]] double speed_m_s(double time_s) const;
  [[nodiscard]] bool is_on_motorway() const { return left_.has_value(); }
  /// Of the lane that `lane_at` follows.
  [[nodiscard]] double left_m(double time_s) const { return left_ ? left_->at(time_s) : 0; }
  [[nodiscard]] bool is_tunnel(double driven_m) const {
    return driven_m > tunnel_from_m_ && driven_m < tunnel_to_m_;
  }

  /// On the ground in the middle of the lane: x along it, z up from it.
  [[nodiscard]] Pose lane_at(double driven_m) const;
  /// The vehicle's frame, on the ground below the rear axle when at rest.
  [[nodiscard]] Pose vehicle_at(double time_s) const;

 private:
  [[nodiscard]] Vector3d ground_at(double driven_m) const;

  double duration_s_;
  double tunnel_from_m_;
  double tunnel_to_m_;
  Spline driven_;
  Spline east_;
  Spline north_;
  Spline up_;
  std::optional<Spline> left_;
  /// Heave, roll and pitch over time, on a route with a surfacing.
  std::optional<std::array<Spline, 3>> ride_;
};

}  // namespace wayfix
