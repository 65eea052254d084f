#pragma once

#include <nlohmann/json.hpp>
#include <vector>

#include "io/tracks/trajectory.hpp"
#include "wayfix/estimate.hpp"

namespace wayfix {

/// The errors of some rows and how well their covariances tell them, from the third fix on. Rows in a gap of
/// the truth are left out, and those without a recent fix are counted apart.
nlohmann::json figures_of(const std::vector<Estimate>& rows, const std::vector<TrackPoint>& truth,
                          const std::vector<GnssFix>& fixes);

}  // namespace wayfix
