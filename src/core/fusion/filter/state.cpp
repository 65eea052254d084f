#include "core/fusion/filter/state.hpp"

namespace wayfix {

NavState NavState::plus(const StateVector& change) const {
  NavState result{moved(position, change.segment<3>(Slot::kPosition)), R_enu_body, R_body_vehicle,
                  values + change};
  if (change.segment<Slot::kGyroBias - Slot::kAttitude>(Slot::kAttitude).any()) {
    result.R_enu_body = (exp_rotation(change.segment<3>(Slot::kAttitude)) * R_enu_body).normalized();
    result.R_body_vehicle =
        (R_body_vehicle * exp_rotation({0, change[Slot::kMount], change[Slot::kMount + 1]})).normalized();
  }
  result.values.segment<3>(Slot::kPosition).setZero();
  result.values.segment<3>(Slot::kAttitude).setZero();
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
