#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <variant>

#include "wayfix/geodetic.hpp"
#include "wayfix/pose.hpp"

// What goes into a Localizer. All timestamps are on one clock; the body frame is the IMU's.
namespace wayfix {

struct ImuSample {
  std::int64_t timestamp_ns = 0;
  Eigen::Vector3d gyro_rad_s = Eigen::Vector3d::Zero();
  /// Specific force: at rest it points up and is about 9.81 long.
  Eigen::Vector3d accel_m_s2 = Eigen::Vector3d::Zero();
};

/// How a receiver solved for a position.
enum class FixType : std::uint8_t {
  kUnknown,
  kAutonomous,
  kDifferential,  ///< With corrections to the code, such as SBAS.
  kRtkFloat,
  kRtkFixed,
};

struct GnssFix {
  std::int64_t timestamp_ns = 0;
  Geodetic position;
  bool has_altitude = true;
  /// The radius that holds the truth 68% of the time, as Android and iOS state it.
  std::optional<double> horizontal_accuracy_m;
  std::optional<double> vertical_accuracy_m;
  std::optional<double> speed_m_s;
  /// Course over ground, clockwise from north.
  std::optional<double> bearing_deg;
  FixType type = FixType::kUnknown;
  /// Those used in the solution.
  std::optional<int> satellites = std::nullopt;
  /// One standard deviation.
  std::optional<double> speed_accuracy_m_s = std::nullopt;
};

struct MagnetometerSample {
  std::int64_t timestamp_ns = 0;
  Eigen::Vector3d field_microtesla = Eigen::Vector3d::Zero();
};

/// The speed that the wheels report.
struct SpeedSample {
  std::int64_t timestamp_ns = 0;
  double speed_m_s = 0;
};

/// The body's pose in the frame of an odometry.
struct PoseSample {
  std::int64_t timestamp_ns = 0;
  Pose T_world_body;
};

/// Where a map of pictures placed one of the frames. It may be pushed up to five seconds after that frame.
struct PoseFix {
  /// The frame's own; with poses in place of frames, the fix is of the body.
  std::int64_t timestamp_ns = 0;
  /// Of cam0.
  Geodetic position;
  Eigen::Quaterniond R_enu_cam = Eigen::Quaterniond::Identity();
  /// Of the errors that are new in each fix: east, north and up, and about any axis.
  Eigen::Matrix3d covariance_m2 = Eigen::Matrix3d::Identity();
  double attitude_sigma_rad = 0.02;
  /// How far the map itself may be off here, along one axis. It widens the radius.
  double map_sigma_m = 0;
};

/// 8-bit grey pixels that the caller owns. They are not kept after the call that takes them.
struct ImageView {
  const std::uint8_t* pixels = nullptr;
  int width = 0;
  int height = 0;
  /// Bytes from one row to the next.
  std::ptrdiff_t stride = 0;
};

/// One exposure of the cameras. `cam1` stays empty without a second camera.
struct FrameSample {
  std::int64_t timestamp_ns = 0;
  ImageView cam0;
  ImageView cam1;
};

using AnySample =
    std::variant<ImuSample, GnssFix, MagnetometerSample, SpeedSample, PoseFix, PoseSample, FrameSample>;

/// Why a sample was not taken.
enum class Refusal : std::uint8_t {
  kNone,
  kInvalid,     ///< It is not finite, or is out of range.
  kDoesNotFit,  ///< The options have no use for its kind, or a frame is not of the camera's size.
  kOutOfOrder,  ///< It is not later than the one of its kind before it.
  kTooOld,  ///< Other samples are over 2 s ahead of it; 5 s for a PoseFix, and 1.5 s for a frame or a pose.
  kFinished,
};

/// In a few words of English.
const char* describe(Refusal refusal);

}  // namespace wayfix
