#pragma once

#include "io/streams/sources.hpp"
#include "pipeline/run/observer.hpp"
#include "wayfix/estimate.hpp"

namespace wayfix {

enum class LiveFormat : std::uint8_t { kJson, kNmea };

struct LiveRequest {
  /// docs/live.md says what each may be. An empty one is not used.
  std::string gnss;
  std::string imu;
  std::string speed;
  CameraRequest camera;
  /// A recording in place of those four, and its speed over its own; 0 is as fast as it can be taken.
  Path play;
  double pace = 1;

  Path map;
  Path calibration_file;
  std::optional<double> camera_height_m;
  int hidden_rows = 0;
  /// Leaves out what earlier drives have shown of this rig.
  bool starts_afresh = false;
  int threads = 2;

  LiveFormat format = LiveFormat::kJson;
  /// Whether the lines go to standard output.
  bool prints = true;
  /// "PORT" or "ADDRESS:PORT"; empty for no server.
  std::string listen;
  Path record;
};

struct LiveResult {
  std::int64_t estimates = 0;
  std::int64_t dropped_frames = 0;
  /// From the arrival of its newest sample until an estimate had left; 99% took no longer.
  double latency_99_s = 0;
  /// The last thousand.
  std::vector<Finding> findings;
  /// The folder that was recorded into.
  Path recording;
};

/// Runs until the input ends, standard output is closed, or the observer ends it. `show` gets each estimate.
/// Throws InputError before it starts, or if the input ends without one sample.
LiveResult run_live(const LiveRequest& request, const Observer& observer,
                    const std::function<void(const Estimate&)>& show);

}  // namespace wayfix
