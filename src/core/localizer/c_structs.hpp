#pragma once

#include "wayfix/estimate.hpp"
#include "wayfix/wayfix.h"

// The C++ results as the structs of wayfix.h.
namespace wayfix {

wayfix_estimate c_estimate(const Estimate& estimate);
wayfix_details c_details(const Estimate& estimate);
wayfix_finding c_finding(const Finding& finding);
wayfix_line c_line(const TracedLine& line);
wayfix_calibration c_calibration(const Calibration& calibration);

}  // namespace wayfix
