#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "wayfix/calibration.hpp"
#include "wayfix/finding.hpp"
#include "wayfix/geodetic.hpp"
#include "wayfix/samples.hpp"

// What comes out of a Localizer.
namespace wayfix {

enum class Status {
  kSearching,  ///< The position is rough or unknown, and may jump when it is found.
  kTracking,   ///< GNSS or a matched road holds the position.
  kCoasting,   ///< Dead reckoning alone: the radius grows.
};

enum class LaneChange : std::uint8_t { kNone, kLeft, kRight };

struct Estimate {
  std::int64_t timestamp_ns = 0;
  /// Empty until something ties the drive to the Earth.
  std::optional<Geodetic> position;
  /// Turns the body into east-north-up.
  Eigen::Quaterniond R_enu_body = Eigen::Quaterniond::Identity();
  double speed_m_s = 0;
  /// The horizontal radius that holds the truth 95% of the time. NaN without a position.
  double radius_95_m = std::numeric_limits<double>::quiet_NaN();
  std::optional<std::int64_t> way_id;
  Status status = Status::kSearching;
  /// It means nothing while the status is `kSearching`.
  Eigen::Vector3d velocity_enu_m_s = Eigen::Vector3d::Zero();
  /// Of the vehicle, not of the device: clockwise from north, from 0 to 360. Empty while it is not known.
  std::optional<double> heading_deg = std::nullopt;
  /// The position's standard deviation along and across that heading; empty with it.
  std::optional<double> sigma_along_m = std::nullopt;
  std::optional<double> sigma_across_m = std::nullopt;
  /// The lane, counted from 1 at the left of those that go our way, how many do, and the probability that
  /// `lane` is right. All three are empty off the map's roads, and in an oncoming lane.
  std::optional<int> lane = std::nullopt;
  std::optional<int> lanes = std::nullopt;
  std::optional<double> lane_probability = std::nullopt;
  /// Of the position, east and north; empty with it.
  std::optional<Eigen::Matrix2d> covariance_m2 = std::nullopt;
  /// The way's `name`, or else its `ref`; empty where it has neither.
  std::string road_name = {};
  /// Set in the one estimate in which the vehicle is over a lane's line; live, in which that has become
  /// known.
  LaneChange lane_change = LaneChange::kNone;
};

/// A corner that was followed into a frame of cam0.
struct Feature {
  float x_px = 0;
  float y_px = 0;
  /// False for one on traffic, on the vehicle itself, or that does not fit the motion.
  bool is_kept = true;
};

/// A double line is solid.
enum class LineKind : std::uint8_t { kNone, kSolid, kDashed };

/// The painted lines on each side of the vehicle, in one frame.
struct LaneLines {
  /// As TrackedFrame's.
  std::int64_t timestamp_ns = 0;
  /// From the camera to the middle of each line; empty where none is seen.
  std::optional<double> left_m;
  std::optional<double> right_m;
  LineKind left = LineKind::kNone;
  LineKind right = LineKind::kNone;
  /// Set in the one frame in which the camera crosses a line.
  LaneChange change = LaneChange::kNone;
};

/// A painted line in a frame of cam0.
struct TracedLine {
  LineKind kind = LineKind::kSolid;
  /// False for the far line of the next lane.
  bool bounds_own_lane = true;
  /// From near to far. The first may lie outside the picture.
  std::vector<Eigen::Vector2f> points_px;
};

struct TrackedFrame {
  /// The frame's, with the calibration's shift in it.
  std::int64_t timestamp_ns = 0;
  std::vector<Feature> features;
  std::vector<TracedLine> lines = {};
  LaneLines lane = {};
};

/// What the cameras' odometry met with.
struct OdometryCounts {
  std::int64_t frames = 0;
  /// Frames with too little to track.
  std::int64_t blind_frames = 0;
  /// Features that the traffic gate dropped.
  std::int64_t gated_features = 0;
  std::int64_t restarts = 0;
  /// Times the device was seen to move in its holder.
  std::int64_t knocks = 0;
  /// False where there was no IMU, or its motion never matched the camera's.
  bool imu_used = false;
  /// The picture was stabilised. It then gave the speed, and the IMU the rest.
  bool was_stabilised = false;
  /// The given `T_cam0_imu` contradicted the data. It was learnt again if `imu_used`, and else left out.
  bool mounting_was_wrong = false;
  /// The camera looks to a side, or down, and so sees no lane.
  bool looks_aside = false;
};

/// What a drive showed of its GNSS receiver, from how the fixes agree with their own speeds and all else.
struct ReceiverQuality {
  /// The fixes' horizontal RMS error. Its slowest part cannot be seen in a drive, and is assumed.
  double error_m = 0;
  /// The part of it that is new in each fix.
  double scatter_m = 0;
  /// How far the speeds lag the positions; negative where those are the later. Empty where there were no
  /// speeds, or they were false.
  std::optional<double> speed_lag_s;
  /// They contradict the positions, as when they are always 0 or in another unit, and were left out.
  bool speeds_are_false = false;
  bool bearings_are_false = false;
};

/// A stretch driven on one way, in one direction.
struct RouteStretch {
  std::int64_t from_ns = 0;
  std::int64_t to_ns = 0;
  std::int64_t way_id = 0;
  /// The way's tags; empty where it has none.
  std::string name;
  std::string ref;
  /// As it was driven.
  double length_m = 0;
  /// Along the way's nodes, and not against them.
  bool is_forward = true;

  /// The mean; empty for a stretch that took no time.
  [[nodiscard]] std::optional<double> speed_m_s() const {
    return to_ns > from_ns ? std::optional(1e9 * length_m / static_cast<double>(to_ns - from_ns))
                           : std::nullopt;
  }
};

/// The whole drive, with hindsight.
struct Hindsight {
  /// One for each live estimate.
  std::vector<Estimate> smoothed;
  /// The odometry alone, in metres; empty without cameras or poses.
  std::vector<PoseSample> odometry;
  /// The timestamps of the GNSS fixes that were judged false.
  std::vector<std::int64_t> rejected_fixes_ns;
  /// The given calibration, with what was learnt.
  Calibration calibration;
  OdometryCounts counts;
  /// Those that agreed with one another and with the other sensors.
  std::int64_t accepted_pose_fixes = 0;
  /// Empty where no fix was used.
  std::optional<ReceiverQuality> receiver = std::nullopt;
  /// One for each frame that was processed, as it was seen then.
  std::vector<LaneLines> lane_lines = {};
  /// In the order of their beginnings.
  std::vector<Finding> findings = {};
  /// In the order driven. Each stretch joins the one before it, but for a pause or a part on no way.
  std::vector<RouteStretch> route = {};
};

}  // namespace wayfix
