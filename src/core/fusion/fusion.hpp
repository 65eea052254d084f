#pragma once

#include <vector>

#include "core/fusion/filter/pose_fixes.hpp"
#include "core/fusion/filter/standstill.hpp"
#include "core/fusion/gnss/receiver.hpp"
#include "core/fusion/live_output.hpp"
#include "core/fusion/place_finder.hpp"
#include "core/fusion/smoother/smoothed_rows.hpp"
#include "core/roads/tiles.hpp"
#include "wayfix/localizer.hpp"

namespace wayfix {

/// The samples from one instant at which the fusion runs to the next.
struct Epoch {
  std::int64_t timestamp_ns = 0;
  bool wants_estimate = true;
  std::vector<ImuSample> imu;
  std::vector<GnssFix> fixes;
  std::vector<SpeedSample> speeds;
  std::vector<MagnetometerSample> fields;
  std::optional<Motion> motion;
  /// Of the body, at earlier instants.
  std::vector<PoseFix> pose_fixes;
  std::optional<LaneSighting> lane = std::nullopt;
  std::vector<Road> new_roads = {};
  /// What came before is no guide, as when the motion is in other axes or the fixes are of another place.
  bool begins_anew = false;
  bool is_camera_blind = false;
  /// In place of `motion`: that of a camera of which only the speed is of use.
  std::optional<Motion> speedometer = std::nullopt;
};

/// Motion, GNSS and roads in; positions on the Earth out.
class Fusion {
 public:
  /// The parameters must outlive it.
  Fusion(const LocalizerOptions& options, const FusionParameters& parameters);

  std::optional<Estimate> advance(const Epoch& epoch);
  /// Of the odometry, by the best hypothesis.
  [[nodiscard]] MeasuredScale scale() const;
  /// How well it predicted the fix that it has just had, as HypothesisTracker::advance has it.
  std::optional<double> take_fix_score();
  /// At the last node.
  [[nodiscard]] Vector3d velocity() const { return consensus_.belief.state.velocity(); }
  [[nodiscard]] bool senses_motion() const {
    return !tracker_.recent().empty() && tracker_.recent().back().senses_motion();
  }
  [[nodiscard]] const std::shared_ptr<RoadSource>& roads() const { return roads_; }
  void set_roads(const std::shared_ptr<RoadSource>& roads) { tracker_.set_roads(roads_ = roads); }
  /// The vehicle's frame in the body's. The one that is set serves while it has no motion sensor.
  [[nodiscard]] const Quaterniond& mounting() const { return consensus_.belief.state.R_body_vehicle; }
  void set_mounting(const Quaterniond& R_body_vehicle) { course_.R_body_vehicle = R_body_vehicle; }
  SmoothedDrive finish();

 private:
  void add_roads(const std::vector<Road>& roads);
  void gather(const Epoch& epoch);
  [[nodiscard]] Step open_step() const;
  [[nodiscard]] bool hears_motion() const;
  [[nodiscard]] bool is_node_due() const;
  [[nodiscard]] bool is_road_obvious() const;
  void close_step();
  void start_again(std::size_t first_step);
  void start_again_from_last(double seconds);
  [[nodiscard]] bool has_better_start();
  void recover();

  [[nodiscard]] Consensus consensus_ahead(const Step& ahead);
  [[nodiscard]] Estimate estimate_now();

  const FusionParameters& parameters_;
  bool keep_history_;
  bool is_route_only_;
  bool tells_lanes_;
  ImuNoise imu_noise_;
  ImuBuffer imu_;

  RestDetector rest_;
  Receiver receiver_;
  HypothesisTracker tracker_;
  PlaceFinder finder_;
  PoseFixScreen pose_fixes_;
  CourseKeeper course_;
  std::shared_ptr<RoadSource> roads_;
  /// Once roads have been added, this is `roads_`.
  std::shared_ptr<TiledRoads> added_roads_;
  std::optional<Geodetic> near_;
  int start_evidence_ = 0;
  std::optional<double> fix_score_;
  Consensus consensus_;
  /// While a gap lasts, with the time that it has reached.
  std::optional<RoadForecast> forecast_;
  double forecast_s_ = 0;
  /// Noticed since the last estimate.
  int lane_change_ = 0;
  std::vector<Estimate> live_;

  /// Gathered since the last node.
  std::optional<std::int64_t> node_ns_;
  std::int64_t now_ns_ = 0;
  std::optional<std::int64_t> imu_ns_;
  std::optional<std::int64_t> fix_ns_;

  /// The intervals of the last two fixes. The shorter is the receiver's own, even after an outage.
  std::array<double, 2> fix_intervals_s_{};
  std::optional<Motion> motion_;
  std::optional<Motion> speedometer_;
  std::optional<LaneSighting> lane_;
  std::optional<GnssFix> fix_;
  std::optional<SpeedSample> speed_;
  std::optional<MagnetometerSample> field_;
};

}  // namespace wayfix
