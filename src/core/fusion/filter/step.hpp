#pragma once

#include <optional>

#include "core/odometry/motion.hpp"
#include "core/odometry/preintegration.hpp"
#include "core/roads/road_network.hpp"

namespace wayfix {

/// A GNSS fix with its reliability. Sigmas are along one axis.
struct WeighedFix {
  GnssFix fix;
  /// From the fix to the end of its step, and from the fix before it.
  double age_s = 0;
  double interval_s = 0;
  /// Of the error that wanders slowly, and of the one that is new at each fix.
  double bias_sigma_m = 0;
  double white_sigma_m = 0;
  double vertical_sigma_m = 0;
};

/// A fix of the body's pose at an earlier instant, with the odometry since then and its errors.
struct PoseEdge {
  PoseFix fix;
  Pose T_now_then;
  double position_variance = 0;
  double rotation_variance = 0;
};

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
  /// Blind, with fixes so far apart that the vehicle may have gone any way between them.
  bool is_unguided = false;
  std::vector<PoseEdge> pose_edges;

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

/// A map edge of the pose graph.
struct RoadMatch {
  RoadSegment segment;
  double sigma_m = 0;
  /// The place across the last road says nothing of this one.
  bool is_new_road = false;
};

/// How one hypothesis reads a step.
struct Choices {
  bool standing = false;
  GnssVerdict gnss = GnssVerdict::kNoFix;
  std::optional<RoadMatch> road;
  bool trusts_pose_fixes = false;

  [[nodiscard]] bool trusts_fix() const {
    return gnss == GnssVerdict::kGood || gnss == GnssVerdict::kWeWereWrong;
  }
};

}  // namespace wayfix
