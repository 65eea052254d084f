#pragma once

#include <functional>
#include <string>

#include "io/support/input_error.hpp"
#include "wayfix/roads.hpp"

namespace wayfix {

using RoadHandler = std::function<void(const Road&)>;

/// Gives each road of an OpenStreetMap file (XML, compressed XML or PBF) to `handler`. A way whose nodes
/// were clipped away is given in the pieces that are left. Throws InputError.
void read_osm_file(const Path& file, const RoadHandler& handler);

/// The same for XML in memory; `name` is for messages.
void read_osm_xml(const std::string& xml, const std::string& name, const RoadHandler& handler);

}  // namespace wayfix
