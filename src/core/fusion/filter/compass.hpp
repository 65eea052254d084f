#pragma once

#include "core/geometry/rotation.hpp"

namespace wayfix {

/// The attitude that gravity and the magnetic field give, with magnetic north as north: the factored
/// quaternion method. The field enters the last factor alone, so it can never tilt the result.
Quaterniond factored_attitude(const Vector3d& up_body, const Vector3d& field_body);

/// The log-chance of an attitude by the field, from 0 down to a few. In a steel car that is enough to order
/// the headings at a start, and too little to stand against what motion shows.
double compass_vote(const Quaterniond& R_enu_body, const Vector3d& field_microtesla);

}  // namespace wayfix
