#pragma once

#include <optional>

#include "odometry/motion.hpp"
#include "wayfix/samples.hpp"

namespace wayfix {

/// The motion between two poses of another odometry, with the errors that such systems usually have.
/// Empty where no car could have moved so: the odometry was reset or closed a loop.
std::optional<Motion> motion_between(const PoseSample& before, const PoseSample& after, bool metric);

}  // namespace wayfix
