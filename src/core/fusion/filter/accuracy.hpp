#pragma once

#include "core/fusion/filter/belief.hpp"
#include "wayfix/estimate.hpp"

// From a state and its covariance to what an Estimate says of them.

namespace wayfix {

struct Accuracy {
  /// East and north.
  Matrix2d position_covariance = Matrix2d::Zero();
  /// Empty for a plain track, which has no attitude.
  std::optional<double> yaw_variance = std::nullopt;
  /// Along each horizontal axis.
  double velocity_variance = 0;
};

/// A plain track's vehicle faces along its course, and keeps its heading while it stands.
class CourseKeeper {
 public:
  /// How the body sits in the vehicle, as far as another estimate has shown it.
  Quaterniond R_body_vehicle = Quaterniond::Identity();

  /// Takes the rows in order, and gives a heading to those that have no attitude.
  void follow(NavState& state, Accuracy& accuracy);

 private:
  double yaw_rad_ = 0;
  double variance_ = HUGE_VAL;
};

/// With its radius, and with its heading and sigmas if the heading is known. It has no way, and is
/// `kSearching`.
Estimate estimate_of(std::int64_t timestamp_ns, const NavState& state, const Accuracy& accuracy);

/// Sets the radius, if that is larger, and widens both sigmas to match.
void widen(Estimate& estimate, double radius_95_m);

/// Clockwise from north, from 0 to 360.
double heading_deg_of(const Vector2d& direction);

/// `unaided_s` is the time to the nearest trusted fix.
Status status_of(double radius_95_m, double unaided_s, bool on_road);

}  // namespace wayfix
