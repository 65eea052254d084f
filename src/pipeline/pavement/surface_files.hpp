#pragma once

#include "pipeline/pavement/mosaic.hpp"
#include "pipeline/pavement/surface_frame.hpp"

// Each goes through the mosaic a tile at a time, and throws std::runtime_error if it cannot write.

namespace wayfix {

/// Tiled GeoTIFFs in which tiles without road take no room: RGBA, and heights in metres with NaN for no road.
void write_ortho(const Mosaic& mosaic, const SurfaceFrame& frame, const Path& file);
void write_elevation(const Mosaic& mosaic, const SurfaceFrame& frame, const Path& file);

/// A binary mesh with colours, at every other cell or, for a long road, fewer.
void write_mesh(const Mosaic& mosaic, const SurfaceFrame& frame, const Path& file);

/// A JPEG of the whole, with north up.
std::string overview_of(const Mosaic& mosaic);

}  // namespace wayfix
