#pragma once

#include <Eigen/Core>
#include <vector>

namespace wayfix {

/// One corner of a car: a body on a spring and a damper, on a wheel on its tyre. Each constant is over the
/// body's mass. The defaults are the IRI's "golden car" (Sayers, 1995; ASTM E1926).
struct QuarterCar {
  double spring_per_s2 = 63.3;
  double damper_per_s = 6;
  double tyre_per_s2 = 653;
  double wheel_mass = 0.15;

  /// The body's height and its rate, then the wheel's.
  using State = Eigen::Vector4d;

  /// After a time in which the road under the tyre goes evenly from one height to another.
  [[nodiscard]] State advanced(State state, double from_height_m, double to_height_m,
                               double duration_s) const;
};

/// A road's heights along one wheel track. The distances rise.
struct RoadProfile {
  std::vector<double> distances_m;
  std::vector<double> heights_m;

  /// Beyond its ends it is level.
  [[nodiscard]] double height_at(double distance_m) const;
};

/// The International Roughness Index in m/km, of each whole section of this length from the profile's start:
/// the travel of the golden car's suspension at 80 km/h, over the distance.
std::vector<double> iri_of(const RoadProfile& profile, double section_m);

}  // namespace wayfix
