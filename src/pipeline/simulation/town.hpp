#pragma once

#include <string>

#include "pipeline/simulation/drive.hpp"

namespace wayfix {

enum class Scene {
  kTown,      ///< Turns at random through a grid of streets, with a short stop.
  kRedLight,  ///< The same, but the stop lasts two minutes.
  kTunnel,    ///< After some turns, 500 m of straight tunnel at a steady speed.
  kLoop,      ///< Round and round 2 km of streets.
  kMotorway,  ///< No town: three lanes between rails and trees, at speed.
  kPavement,  ///< No town: a worn road, for a survey of its surface.
  kRough,     ///< No town: a street of known IRI, with holes, at several speeds.
  kNight,     ///< The motorway by headlights and lamps.
};

/// A generated town and a drive through it. The roads are mapped with an error, as real ones are.
Route town_route(Scene scene, double duration_s, std::uint64_t seed);

}  // namespace wayfix
