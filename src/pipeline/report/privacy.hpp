#pragma once

#include "pipeline/report/run_result.hpp"

namespace wayfix {

struct PrivacyZone {
  Geodetic centre;
  double radius_m = 0;
};
using PrivacyZones = std::vector<PrivacyZone>;

/// Whether a place is in a zone, or within `margin_m` of one.
bool is_private(const PrivacyZones& zones, const Geodetic& place, double margin_m = 0);

/// Takes out all that is of a place in a zone, or of a time when the vehicle was in one. Where rows are taken
/// from the middle, one without a position stays, so that no line is drawn across. The roads lose what lies
/// inside.
void hide_zones(const PrivacyZones& zones, RunResult& result);

}  // namespace wayfix
