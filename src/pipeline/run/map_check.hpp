#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "wayfix/roads.hpp"
#include "wayfix/samples.hpp"

namespace wayfix {

/// East and north, from the track to the roads that it follows, if the map lies beside it as a whole: one of
/// the two is then in another datum, such as China's GCJ-02.
std::optional<Eigen::Vector2d> map_shift_m(const std::vector<GnssFix>& fixes,
                                           std::shared_ptr<RoadSource> roads);

}  // namespace wayfix
