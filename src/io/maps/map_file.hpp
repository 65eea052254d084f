#pragma once

#include <cstdint>
#include <memory>

#include "io/support/input_error.hpp"
#include "wayfix/roads.hpp"

namespace wayfix {

/// The roads of an OpenStreetMap file. One larger than `indexed_above_bytes` is indexed into `cache` once,
/// and again when it has changed; after that only the tiles asked for are read.
std::shared_ptr<RoadSource> open_map_file(const Path& file, const Path& cache, Warnings& warnings,
                                          std::uintmax_t indexed_above_bytes = 1 << 20);

}  // namespace wayfix
