#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "wayfix/calibration.hpp"
#include "wayfix/estimate.hpp"
#include "wayfix/roads.hpp"
#include "wayfix/samples.hpp"

namespace wayfix {

/// Whether poses from another odometry are pushed in place of frames, and in which unit.
enum class ExternalOdometry { kNone, kMetric, kUnscaled };

struct LocalizerOptions {
  Calibration calibration;
  ExternalOdometry external_odometry = ExternalOdometry::kNone;
  /// Null to run without a map.
  std::shared_ptr<RoadSource> roads;
  /// Where the drive starts, to a few hundred metres, for a search by the path's shape.
  std::optional<Geodetic> near;
  /// Runs the fusion on a thread of its own. The results are the same either way.
  bool fusion_thread = true;
  /// Keeps what `finish` needs to smooth the drive. Without it, memory does not grow with time.
  bool keep_history = true;
  /// Aids of the cameras' odometry, which can be switched off to measure what each adds.
  bool traffic_gate = true;
  bool road_plane = true;
  bool vehicle_constraints = true;
  /// Holds a stereo rig's tilt to the road's normal. It is for cameras that see little but the road.
  bool road_normal = false;
  /// When frames or poses have stopped for 1.5 s, gives ten estimates a second from the other sensors.
  bool fills_gaps = false;
  /// Shares the tracking of each frame with a second thread. The results are the same either way.
  bool tracking_thread = false;
  /// Looks for the painted lines, and tells the lane.
  bool lanes = true;
  /// How far the fixes' clock may be off that of the other sensors, as a standard deviation. It goes into the
  /// radius, as far as the motion does not show the offset.
  double gnss_clock_sigma_s = 0;
  /// The rows at the bottom of a single camera's pictures that show the vehicle itself, and are not looked
  /// at. A bonnet that mirrors the street misleads the odometry.
  int hidden_rows = 0;
  /// Does only what `Hindsight::route` needs, in a fraction of the time and memory. Without frames or poses
  /// there is about one estimate a second in place of ten, and the radius of a plain track is less reliable.
  bool route_only = false;
};

/// Samples in, estimates out. Use it from one thread at a time, and push in the order of time.
///
/// There is an estimate for each frame or pose, else ten a second. Each uses only samples up to its
/// own time.
class Localizer {
 public:
  /// Throws std::invalid_argument, with the cause, for options that cannot work.
  explicit Localizer(LocalizerOptions options);
  ~Localizer();
  Localizer(Localizer&& other) noexcept;
  Localizer& operator=(Localizer&& other) noexcept;

  /// Takes a sample, or says why not. One whose time is far ahead of all before it waits until the next few
  /// show whether the clock has moved or the stamp is wild. After a second of samples from a clock that has
  /// stepped back, the drive goes on by that clock.
  Refusal offer(const AnySample& sample);

  /// Each is `offer(sample) == Refusal::kNone`.
  bool push(const ImuSample& sample);
  bool push(const GnssFix& fix);
  bool push(const MagnetometerSample& sample);
  bool push(const SpeedSample& sample);
  bool push(const PoseSample& sample);
  bool push(const FrameSample& frame);
  bool push(const PoseFix& fix);

  /// Says that the samples' clock has reached this time, so that the estimates up to it need not wait for the
  /// next sample. With fixes alone, call it by a timer, and the position coasts through a tunnel.
  void advance_to(std::int64_t timestamp_ns);

  /// The live estimates that became ready since the last call, oldest first.
  std::vector<Estimate> poll();

  /// The features of the latest frame that was processed, for a display.
  [[nodiscard]] TrackedFrame tracked() const;

  /// The given calibration, with what has been learnt so far.
  [[nodiscard]] Calibration calibration() const;

  /// What has gone wrong so far, as it looks now. One that lasts ends at the latest sample. Of a long drive,
  /// the last thousand are kept.
  [[nodiscard]] std::vector<Finding> findings() const;

  /// The samples that were taken, and then left out since their stamps proved wild.
  [[nodiscard]] std::int64_t wild_samples() const;

  /// Adds to the options' roads, or gives the first. Throws std::invalid_argument for a node that is not on
  /// the Earth.
  void add_roads(const std::vector<Road>& roads);

  /// Ends the drive and smooths it. One more `poll` gives the last live estimates.
  Hindsight finish();

 private:
  struct Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace wayfix
