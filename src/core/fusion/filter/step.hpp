#pragma once

#include <memory>
#include <optional>

#include "core/fusion/filter/boxed.hpp"
#include "core/fusion/filter/noise_levels.hpp"
#include "core/fusion/filter/parameters.hpp"
#include "core/odometry/lane_sighting.hpp"
#include "core/odometry/motion.hpp"
#include "core/odometry/preintegration.hpp"
#include "core/roads/route.hpp"

namespace wayfix {

/// What a receiver's speeds and bearings are worth, by how they agree with its own positions.
struct VelocityTrust {
  bool trusts_speeds = true;
  bool trusts_bearings = true;
  /// Behind the positions; negative where those are the later.
  double lag_s = 0;
  double lag_sigma_s = 0;
};

/// The interval before the first fix.
inline constexpr double kLongAgoS = 1e5;

/// A GNSS fix with what is known of its reliability.
struct WeighedFix {
  GnssFix fix;
  /// From the fix to the end of its step, and from the fix before it.
  double age_s = 0;
  double interval_s = 0;
  /// The time over which the receiver's error has changed since that fix: less than the interval while the
  /// receiver holds its position, and without end where it has changed to another kind of solution.
  double error_interval_s = 0;
  /// The radius that holds 68% by the receiver's own statements.
  double accuracy_m = 0;
  /// What those make of a regime's errors: the recent statements, and this one.
  double scale = 1;
  double own_scale = 1;
  /// As ScatterMeter has it.
  double scatter_m = 0;
  /// The mean speed over the last stretch of road.
  double pace_m_s = 0;
  /// By how much the track has turned since the last fix, to either side.
  double turned_rad = 0;
  /// How fast the stated speed and bearing were changing; the turn is to the left.
  double acceleration_m_s2 = 0;
  double turn_rad_s = 0;
  VelocityTrust velocity;

  /// Only the carrier's phase gives an accuracy below a metre; a code solution's is never taken to be.
  [[nodiscard]] bool is_carrier_solution() const { return accuracy_m < 1; }
};

/// A fix of the body's pose at an earlier instant, with the odometry since then and its errors.
struct PoseEdge {
  PoseFix fix;
  Pose T_now_then;
  double position_variance = 0;
  double rotation_variance = 0;
};

/// Fixes that are farther apart than this do not show the way between them: a turn takes no longer.
inline constexpr double kGuidingFixIntervalS = 3;

/// A move into the next lane, as it was noticed.
struct NoticedChange {
  /// 1 to the left, -1 to the right, 0 for none.
  int side = 0;
  /// Since the vehicle was over the line.
  double age_s = 0;
};

/// All that was sensed from one node of the pose graph to the next.
struct Step {
  /// Of the later node.
  std::int64_t timestamp_ns = 0;
  double duration_s = 0;
  Boxed<Preintegration> imu;
  bool imu_is_quiet = false;
  Boxed<Motion> odometry;
  /// The odometry gives the way, and its speed is a measurement of the vehicle's, which changes slowly.
  /// Without fixes that would shrink the scale, since a smaller one makes all accelerations likelier.
  bool weighs_speed = false;
  std::optional<double> wheel_speed_m_s;
  /// Set where that speed is a camera's, and so in the odometry's scale and with its errors.
  Boxed<Motion> speedometer;
  std::optional<WeighedFix> gnss;
  std::vector<PoseEdge> pose_edges;
  Boxed<Vector3d> field_microtesla;
  ImuNoise imu_noise = {};
  NoiseLevels noise = NoiseLevels::Ones();
  std::optional<LaneSighting> lane = std::nullopt;
  /// Set by the tracker.
  NoticedChange lane_change = {};
  const FusionParameters* parameters = &kFittedParameters;

  [[nodiscard]] const Boxed<Motion>& scaled_motion() const { return odometry ? odometry : speedometer; }
  [[nodiscard]] bool senses_motion() const { return imu->measured || odometry; }
  /// Nothing tells of the motion, not even the turn that was under way when a gap of the IMU began.
  [[nodiscard]] bool coasts() const { return !senses_motion() && imu->delta.velocity.isZero(); }
  /// It coasts for so long that only the roads can tell the way.
  [[nodiscard]] bool is_gap() const { return coasts() && duration_s > kGuidingFixIntervalS; }
};

enum class GnssVerdict {
  kNoFix,
  kGood,
  kReflectionBegins,
  kReflectionGoesOn,
  kDiverged,  ///< The fix is good, and the filter had diverged.
  kIgnored,
};

/// All that bears on the lane, from one map edge to the next.
struct LaneEvidence {
  /// The last one, with the crossings of all.
  LaneSighting sighting;
  /// How many independent looks at each line that amounts to.
  std::array<float, LaneSighting::kLines> looks{};
  /// Changes to the left that the motion showed, less those to the right, and whether a gyro was watching.
  int swerves = 0;
  bool senses_turns = false;
  /// Where the fixes alone have the body, left of the mapped line, and how far they may be off for long.
  float fixes_left_m = 0;
  float fixes_sigma_m = HUGE_VALF;
  /// Those are of a place map, and not GNSS.
  bool has_pose_fixes = false;
};

/// The cosine of the sharpest turn that does not lead into another road.
inline constexpr double kSameRoadCosine = 0.85;

/// A map edge of the pose graph.
struct RoadMatch {
  RoadSegment segment;
  double sigma_m = 0;
  /// The place across the last road says nothing of this one.
  bool is_new_road = false;
  /// Since the last map edge.
  double driven_m = 0;
  LaneEvidence lane = {};
  /// New doubt across the road, in the position and in the receiver's bias alike, as where the last edges had
  /// the wrong lane.
  double revised_m = 0;
  /// Where the edge has the vehicle: the segment's own layout, or what the paint and the lane make of it.
  LaneLayout place = segment.lane;
  /// Over a gap: the roads that carried the vehicle here.
  std::shared_ptr<const RoadRoute> route = nullptr;
};

/// How one hypothesis reads a step.
struct Choices {
  bool standing = false;
  GnssVerdict gnss = GnssVerdict::kNoFix;
  std::optional<RoadMatch> road;
  bool trusts_pose_fixes = false;
  /// How far the fix fell from where it was expected, beyond what the position's variance explains.
  double gnss_miss_m = 0;
  /// The receiver's, as ReceiverModel counts them.
  int regime = 0;
  /// No fix came before this one in its chain.
  bool is_first_fix = false;

  [[nodiscard]] bool trusts_fix() const {
    return gnss == GnssVerdict::kGood || gnss == GnssVerdict::kDiverged;
  }
  [[nodiscard]] const RoadRoute* route() const { return road ? road->route.get() : nullptr; }
};

}  // namespace wayfix
