#pragma once

#include "io/recordings/recording.hpp"
#include "pipeline/report/frame_stock.hpp"
#include "pipeline/report/privacy.hpp"
#include "wayfix/estimate.hpp"

namespace wayfix {

/// Writes a JPEG with its position and heading into `folder` for each `every_m` driven. Frames whose position
/// was not known, or may be in a zone, are left out.
std::vector<GeotaggedFrame> write_geotagged(const Recording& recording, const RunResult& result,
                                            double every_m, const PrivacyZones& zones,
                                            const FrameStock& stock, const Path& folder);

std::string geotagged_csv(const std::vector<GeotaggedFrame>& frames, bool is_utc);

/// The estimate between the two rows around a time; empty where either has no sure position.
std::optional<Estimate> estimate_between(const std::vector<Estimate>& rows, std::int64_t time_ns);

/// The clockwise quarter turns that put the sky at the top of a picture, where map services expect it.
int turns_to_upright(const Eigen::Quaterniond& R_enu_cam);

/// In words for the user.
std::string why_none_is_geotagged(const Recording& recording, const Hindsight& hindsight);

}  // namespace wayfix
