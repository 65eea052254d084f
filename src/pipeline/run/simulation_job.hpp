#pragma once

#include <optional>

#include "pipeline/report/run_result.hpp"
#include "pipeline/run/observer.hpp"
#include "pipeline/simulation/simulation.hpp"
#include "pipeline/simulation/town.hpp"

namespace wayfix {

struct SimulateRequest {
  Path out;
  /// Without a route, a town is generated.
  Path route;
  Path map;
  RigKind rig = RigKind::kPhone;
  Scene scene = Scene::kTown;
  /// Empty for the whole route, or as long as the scene needs.
  std::optional<double> duration_s;
  double traffic = 1;
  bool with_panoramas = false;
  std::uint64_t seed = 1;
  int threads = 2;
};

/// The job of `wayfix simulate`.
void simulate_recording(const SimulateRequest& request, const Observer& observer);

/// One drive of `wayfix demo`: simulates it into `out`/drive, and runs it into `out`/result. A town has a
/// city's GNSS.
RunResult run_demo(Scene scene, const Path& out, double duration_s, const Observer& observer);

/// Throws InputError if `run_demo` would meet someone else's file there.
void check_demo_folder(const Path& out);

}  // namespace wayfix
