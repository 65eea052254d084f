#pragma once

#include "pipeline/places/rough_views.hpp"
#include "pipeline/report/run_result.hpp"
#include "pipeline/run/inputs.hpp"
#include "pipeline/run/observer.hpp"
#include "wayfix/localizer.hpp"

namespace wayfix {

/// What changes how a drive is localised.
struct LocaliseRequest : InputRequest {
  std::optional<double> camera_height_m;
  std::optional<Geodetic> near;
  bool unscaled = false;
  Path places;
  RoughPoses rough_poses = RoughPoses::kFree;
  bool closes_loops = false;
  bool holds_road_normal = false;
  Path truth;
  int threads = 2;
  /// Does only what a fleet's result needs: no lanes, few estimates, and no pictures.
  bool is_lean = false;
  /// Sections of known IRI, or a profile.
  Path known_iri;
};

LocalizerOptions options_for(const LocaliseRequest& request, const Inputs& inputs);

/// Runs the drive. If the observer ends it early, it returns what it has.
RunResult localise(const LocaliseRequest& request, const Inputs& inputs, const LocalizerOptions& options,
                   const Observer& observer);

}  // namespace wayfix
