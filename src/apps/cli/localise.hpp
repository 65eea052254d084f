#pragma once

#include <functional>

#include "apps/cli/inputs.hpp"
#include "pipeline/places/rough_views.hpp"
#include "pipeline/report/run_result.hpp"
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
  /// In place of the watch for Ctrl-C, for a caller that has its own. It is asked after each frame.
  std::function<bool()> should_stop;
};

LocalizerOptions options_for(const LocaliseRequest& request, const Inputs& inputs);

/// Runs the drive, and tells its progress on standard error. After Ctrl-C it returns what it has.
RunResult localise(const LocaliseRequest& request, const Inputs& inputs, LocalizerOptions options);

}  // namespace wayfix
