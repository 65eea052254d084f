#include "core/fusion/filter/compass.hpp"

#include <algorithm>

namespace wayfix {
namespace {

struct CompassParameters {
  /// The Earth's field is 25 to 65 µT, and a much weaker one is shielded.
  double weakest_microtesla = 18;
  /// A stronger one is a magnet's.
  double strongest_microtesla = 75;
  /// What a phone's calibration leaves of a car's own field, with the declination, turns north by this.
  double sigma_rad = 35 * kDegree;
  /// In log-chance: enough to order the hypotheses at the start, too little to overrule a few fixes.
  double strongest_vote = 2;
};
constexpr CompassParameters kCompass;

}  // namespace

Quaterniond factored_attitude(const Vector3d& up_body, const Vector3d& field_body) {
  const Vector3d up = up_body.normalized();
  const Quaterniond elevation = exp_rotation(Vector3d::UnitY() * -std::asin(std::clamp(up.x(), -1.0, 1.0)));
  const Quaterniond roll = exp_rotation(Vector3d::UnitX() * std::atan2(up.y(), up.z()));
  const Vector3d level_field = elevation * roll * field_body;
  return yaw_rotation(kPi / 2 - angle_of(level_field.head<2>())) * elevation * roll;
}

double compass_vote(const Quaterniond& R_enu_body, const Vector3d& field_microtesla) {
  const double strength = field_microtesla.norm();
  if (strength < kCompass.weakest_microtesla || strength > kCompass.strongest_microtesla) return 0;
  const Vector3d up = R_enu_body.conjugate() * Vector3d::UnitZ();
  const double error_rad = factored_attitude(up, field_microtesla).angularDistance(R_enu_body);
  return -std::min(kCompass.strongest_vote, 0.5 * square(error_rad / kCompass.sigma_rad));
}

}  // namespace wayfix
