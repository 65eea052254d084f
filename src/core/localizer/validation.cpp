#include "core/localizer/validation.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace wayfix {
namespace {

bool within(double value, double least, double most) {
  return value >= least && value <= most;
}
bool within(const std::optional<double>& value, double least, double most) {
  return !value || within(*value, least, most);
}

bool is_rigid(const Pose& pose) {
  return within(pose.rotation.norm(), 0.99, 1.01) && pose.translation.norm() < 1e9;
}

bool fits(const ImageView& image, const Camera& camera) {
  return image.pixels != nullptr && image.width == camera.width && image.height == camera.height &&
         image.stride >= image.width;
}

void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

}  // namespace

void check_options(const LocalizerOptions& options) {
  const Calibration& calibration = options.calibration;
  require(calibration.cameras.size() <= 2, "at most two cameras are supported");
  require(calibration.cameras.empty() || options.external_odometry == ExternalOdometry::kNone,
          "external odometry takes the place of the cameras: give one or the other");
  for (const Camera& camera : calibration.cameras) {
    require(within(camera.width, 64, 16384) && within(camera.height, 64, 16384),
            "an image must be 64 to 16384 pixels on a side");
    require(within(camera.fx, 10, 1e5) && within(camera.fy, 10, 1e5),
            "a focal length must be 10 to 100000 pixels");
    require(within(camera.cx, 0, camera.width) && within(camera.cy, 0, camera.height),
            "the principal point must lie in the image");
    require(std::all_of(camera.coefficients.begin(), camera.coefficients.end(),
                        [](double k) { return within(k, -100, 100); }),
            "a distortion coefficient must be between -100 and 100");
  }
  require(calibration.cameras.size() < 2 || (is_rigid(calibration.T_cam1_cam0) &&
                                             within(calibration.T_cam1_cam0.translation.norm(), 0.005, 5)),
          "two cameras need a baseline of 5 mm to 5 m");
  require(!calibration.T_cam0_imu ||
              (is_rigid(*calibration.T_cam0_imu) && calibration.T_cam0_imu->translation.norm() < 20),
          "T_cam_imu must be a rigid transform in metres, shorter than 20 m");
  require(within(calibration.camera_height_m, 0.1, 30), "the camera's height must be 0.1 to 30 m");
  require(within(calibration.readout_s, -0.2, 0.2), "the readout time must be under 0.2 s");
  require(is_valid_time(calibration.time_shift_ns), "the time shift is out of range");
  const ImuNoise& noise = calibration.imu_noise;
  require(within(noise.gyro_rad_s_sqrt_hz, 1e-9, 1) && within(noise.accel_m_s2_sqrt_hz, 1e-9, 10) &&
              within(noise.gyro_walk_rad_s, 1e-9, 1) && within(noise.accel_walk_m_s2, 1e-9, 10),
          "the IMU's noise figures must be positive and small");
  require(options.hidden_rows == 0 || (calibration.cameras.size() == 1 &&
                                       within(options.hidden_rows, 0, calibration.cameras[0].height / 2.0)),
          "hidden rows need a single camera, and may be at most half of its picture");
  require(within(options.gnss_clock_sigma_s, 0, 3600),
          "the sigma of the fixes' clock must be from 0 to 3600 s");
  require(!options.near || is_valid(*options.near), "the place to start near is not on the Earth");
}

void check_roads(const std::vector<Road>& roads) {
  for (const Road& road : roads) {
    for (const RoadNode& node : road.nodes)
      require(is_valid(Geodetic{node.latitude_deg, node.longitude_deg, 0}), "a node is not on the Earth");
  }
}

bool is_valid(const Geodetic& place) {
  return within(place.latitude_deg, -90, 90) && within(place.longitude_deg, -180, 180) &&
         within(place.altitude_m, -2e3, 2e4);
}

bool is_valid(const ImuSample& sample) {
  return sample.gyro_rad_s.norm() < 70 && sample.accel_m_s2.norm() < 400;
}

bool is_valid(const GnssFix& fix) {
  return is_valid(fix.position) && within(fix.horizontal_accuracy_m, 0, 1e5) &&
         within(fix.vertical_accuracy_m, 0, 1e5) && within(fix.speed_m_s, 0, 600) &&
         within(fix.bearing_deg, -360, 360) && within(fix.speed_accuracy_m_s, 0, 1e5) &&
         fix.satellites.value_or(0) >= 0 && fix.type <= FixType::kRtkFixed;
}

bool is_valid(const MagnetometerSample& sample) {
  return sample.field_microtesla.norm() < 1e4;
}
bool is_valid(const SpeedSample& sample) {
  return within(sample.speed_m_s, -200, 200);
}
bool is_valid(const PoseSample& sample) {
  return is_rigid(sample.T_world_body);
}

bool is_valid(const PoseFix& fix) {
  return is_valid(fix.position) && is_rigid({fix.R_enu_cam}) && fix.covariance_m2.norm() < 1e12 &&
         fix.covariance_m2.isApprox(fix.covariance_m2.transpose(), 1e-6) &&
         fix.covariance_m2.llt().info() == Eigen::Success && within(fix.attitude_sigma_rad, 1e-6, 10) &&
         within(fix.map_sigma_m, 0, 1e4);
}

bool is_valid(const FrameSample& frame, const Calibration& calibration) {
  const std::vector<Camera>& cameras = calibration.cameras;
  return !cameras.empty() && fits(frame.cam0, cameras[0]) &&
         (frame.cam1.pixels == nullptr || (cameras.size() > 1 && fits(frame.cam1, cameras[1])));
}

}  // namespace wayfix
