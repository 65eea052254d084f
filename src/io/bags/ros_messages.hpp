#pragma once

#include "io/bags/wire.hpp"
#include "io/video/image_file.hpp"
#include "wayfix/calibration.hpp"

// The messages of sensor_msgs, nav_msgs and tf2_msgs. Each function reads what follows the header, and throws
// ShortRecord.

namespace wayfix {

struct RosHeader {
  std::int64_t stamp_ns = 0;
  std::string frame;
};
RosHeader read_ros_header(Wire& wire);

ImuSample read_ros_imu(Wire& wire);
MagnetometerSample read_ros_field(Wire& wire);
/// Empty without a fix.
std::optional<GnssFix> read_ros_fix(Wire& wire);

/// A GPSFix of gps_common or gps_msgs.
std::optional<GnssFix> read_ros_gps_fix(Wire& wire);

struct RosOdometry {
  std::string child_frame;
  Pose T_world_child;
  double speed_m_s = 0;
};
RosOdometry read_ros_odometry(Wire& wire);

struct RosCameraInfo {
  /// Of the raw pictures, without its distortion, and of the rectified ones.
  Camera raw;
  Camera rectified;
  std::vector<double> terms;
  Eigen::Matrix3d R_rectified_raw;
  /// From the first camera's rectified frame to this one's.
  Eigen::Vector3d shift_m;
};
RosCameraInfo read_ros_camera_info(Wire& wire);

struct RosTransform {
  std::string parent;
  std::string child;
  Pose T_parent_child;
};
/// This one has no header of its own.
std::vector<RosTransform> read_ros_transforms(Wire& wire);

/// Whether an Image or a CompressedImage holds depths, not a picture.
bool is_ros_depth(Wire wire, bool is_compressed);
/// Throws InputError too.
void read_ros_image(Wire& wire, bool is_compressed, const Path& file, Image& image);

}  // namespace wayfix
