#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "wayfix/roads.hpp"

namespace wayfix {

/// What an OpenStreetMap way's tags say.
struct TaggedWay {
  /// Without its nodes.
  Road road;

  /// `nodes` are in the order in which they are drawn.
  [[nodiscard]] Road through(std::vector<RoadNode> nodes) const;
};

/// Empty unless cars use it. `tag` gives a key's value, or an empty text.
std::optional<TaggedWay> way_of_tags(std::int64_t way_id,
                                     const std::function<std::string_view(const char*)>& tag);

/// The values of `highway` that cars drive on, joined by "|".
std::string drivable_highways();

}  // namespace wayfix
