#pragma once

#include <optional>

#include "core/fusion/filter/noise_levels.hpp"
#include "core/odometry/lane_sighting.hpp"
#include "core/odometry/motion.hpp"
#include "core/odometry/preintegration.hpp"
#include "core/roads/road_network.hpp"

namespace wayfix {

/// What a receiver's speeds and bearings are worth, by how they agree with its own positions.
struct VelocityTrust {
  bool trusts_speeds = true;
  bool trusts_bearings = true;
  double lag_s = 0;
};

/// A GNSS fix with what is known of its reliability. Sigmas are along one axis.
struct WeighedFix {
  GnssFix fix;
  /// From the fix to the end of its step, and from the fix before it.
  double age_s = 0;
  double interval_s = 0;
  /// The time over which the receiver's error has changed since that fix: less than the interval while the
  /// receiver holds its position, and without end where it has changed to another kind of solution.
  double error_interval_s = 0;
  /// What the receiver's own statements imply: of the recent fixes, of this one, and of its altitude.
  double sigma_m = 0;
  double own_sigma_m = 0;
  double vertical_sigma_m = 0;
  /// What the drive has shown of the fixes' error in the last minutes; 0 for a carrier-phase solution.
  double seen_sigma_m = 0;
  /// How fast the stated speed and bearing were changing; the turn is to the left.
  double acceleration_m_s2 = 0;
  double turn_rad_s = 0;
  VelocityTrust velocity;
  /// A remembered position from before the drive, which the fixes after it contradict.
  bool is_stale = false;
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

/// All that was sensed from one node of the pose graph to the next.
struct Step {
  /// Of the later node.
  std::int64_t timestamp_ns = 0;
  double duration_s = 0;
  Preintegration imu;
  bool imu_is_quiet = false;
  std::optional<Motion> odometry;
  std::optional<double> wheel_speed_m_s;
  std::optional<WeighedFix> gnss;
  /// Blind, and so far from fixes that the vehicle may have gone any way between them.
  bool is_unguided = false;
  std::vector<PoseEdge> pose_edges;
  ImuNoise imu_noise = {};
  NoiseLevels noise = NoiseLevels::Ones();
  std::optional<LaneSighting> lane = std::nullopt;

  [[nodiscard]] bool senses_motion() const { return imu.measured || odometry; }
  /// In a gap of the IMU, the turn that was under way is still known.
  [[nodiscard]] bool is_blind() const { return !senses_motion() && imu.delta.velocity.isZero(); }
};

enum class GnssVerdict {
  kNoFix,
  kGood,
  kFalseRunBegins,
  kFalseRunGoesOn,
  kWeWereWrong,  ///< The fix is good, and the estimate had strayed.
  kIgnored,
};

/// All that bears on the lane, from one map edge to the next.
struct LaneEvidence {
  /// The last one, with the crossings of all.
  LaneSighting sighting;
  /// How many independent looks at each line that amounts to.
  std::array<float, LaneSighting::kLines> looks{};
  /// S-shaped swerves to the left, less those to the right, and whether one would have been noticed.
  int swerves = 0;
  bool senses_turns = false;
  /// Where the fixes alone have the body, left of the mapped line, and how far they may be off for long.
  float fixes_left_m = 0;
  float fixes_sigma_m = HUGE_VALF;
  /// Those are of a place map, and not GNSS.
  bool has_pose_fixes = false;
};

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
};

/// How one hypothesis reads a step.
struct Choices {
  bool standing = false;
  GnssVerdict gnss = GnssVerdict::kNoFix;
  std::optional<RoadMatch> road;
  bool trusts_pose_fixes = false;
  /// How far the fix fell from where it was expected.
  double gnss_miss_m = 0;

  [[nodiscard]] bool trusts_fix() const {
    return gnss == GnssVerdict::kGood || gnss == GnssVerdict::kWeWereWrong;
  }
};

}  // namespace wayfix
