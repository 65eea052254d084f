#include "core/fusion/filter/state.hpp"

namespace wayfix {

NavState NavState::plus(const StateVector& change) const {
  NavState result{
      moved(position, change.segment<3>(Slot::kPosition)),
      (exp_rotation(change.segment<3>(Slot::kAttitude)) * R_enu_body).normalized(),
      (R_body_vehicle * exp_rotation({0, change[Slot::kMount], change[Slot::kMount + 1]})).normalized(),
      values + change};
  result.values.head<Slot::kVelocity>().setZero();
  result.values.segment<2>(Slot::kMount).setZero();
  return result;
}

StateVector NavState::minus(const NavState& from) const {
  StateVector change = values - from.values;
  change.segment<3>(Slot::kPosition) = enu_offset(from.position, position);
  change.segment<3>(Slot::kAttitude) = log_rotation(R_enu_body * from.R_enu_body.conjugate());
  change.segment<2>(Slot::kMount) = log_rotation(from.R_body_vehicle.conjugate() * R_body_vehicle).tail<2>();
  return change;
}

}  // namespace wayfix
