#pragma once

#include <cstdint>
#include <set>
#include "io/support/input_error.hpp"

namespace wayfix {

/// What an editor such as JOSM has marked action="delete", and libosmium would read like the rest.
struct DeletedObjects {
  std::set<std::int64_t> nodes;
  std::set<std::int64_t> ways;
};

/// Reads through OpenStreetMap XML of the format "osm", "osm.gz" or "osm.bz2". Throws InputError past the
/// limits on nesting and unpacked size.
DeletedObjects screen_osm_xml(const Path& file, const std::string& format);

}  // namespace wayfix
