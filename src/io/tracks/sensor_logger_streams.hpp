#pragma once

#include <functional>

#include "io/support/input_error.hpp"
#include "io/support/sensor_log.hpp"

// What Sensor Logger's two exports, tables and JSON, have in common.

namespace wayfix {

/// By definition.
inline constexpr double kStandardGravity = 9.80665;

/// Gives the samples of the app's sensor of this name, in order; none if it was not logged.
using LoggedSensors = std::function<std::vector<AxesSample>(const std::string&)>;

/// From whichever sensors were switched on. Unless the user standardised the units, an iPhone reports the
/// opposite of the specific force.
std::vector<ImuSample> logged_imu(const LoggedSensors& sensors, bool has_ios_units, Warnings& warnings);

/// The app logs a fix again whenever the system hands it out again.
void drop_repeated_fixes(std::vector<GnssFix>& fixes, const Path& file, Warnings& warnings);

}  // namespace wayfix
