#include "pipeline/simulation/simulation.hpp"

#include "core/geometry/camera_model.hpp"
#include "pipeline/simulation/random.hpp"

namespace wayfix {
namespace {

// Frames keep clear of the drive's ends, so that the IMU covers them at any clock offset.
constexpr double kFrameMarginS = 0.1;

bool is_single(RigKind rig) {
  return rig != RigKind::kStereo && rig != RigKind::kDrone;
}

double frame_rate_hz(RigKind rig) {
  return is_single(rig) ? 30 : 15;
}

// For a survey of the surface, a drone flies low and a car's cameras point down.
Pose camera_in_vehicle(RigKind rig, bool surveys, Random& random) {
  const Quaterniond looking_ahead(0.5, -0.5, 0.5, -0.5);
  if (rig == RigKind::kStereo)
    return {exp_rotation({0, surveys ? 30 * kDegree : 0, 0}) * looking_ahead, Drive::windscreen()};
  if (rig == RigKind::kDrone)
    return {exp_rotation({0, kPi / 2, 0}) * looking_ahead, {Drive::windscreen().x(), 0, surveys ? 2.2 : 8}};
  const Vector3d askew =
      kDegree * Vector3d{random.uniform(-6, 6), random.uniform(-4, 8), random.uniform(-10, 10)};
  const Vector3d shifted{0, random.uniform(-0.3, 0.3), random.uniform(-0.1, 0.2)};
  if (rig == RigKind::kSide)
    return {yaw_rotation(random.below(2) == 0 ? kPi / 2 : -kPi / 2) * exp_rotation(askew / 2) * looking_ahead,
            Drive::windscreen() + shifted};
  if (rig != RigKind::kPhone) return {exp_rotation(askew / 2) * looking_ahead, Drive::windscreen() + shifted};
  // Either landscape, or either portrait.
  return {exp_rotation(askew) * looking_ahead * yaw_rotation(random.below(4) * kPi / 2),
          Drive::windscreen() + shifted};
}

// The mean attitude over the last second and a little of the next, for which a stabiliser delays the frames.
Quaterniond steadied(const Carried& body, double time_s) {
  constexpr int kBefore = 20;
  constexpr int kAfter = 8;
  constexpr double kStepS = 0.04;
  const Quaterniond now = body.at(time_s).rotation;
  Vector3d sum = Vector3d::Zero();
  double weights = 0;
  for (int i = -kBefore; i <= kAfter; ++i) {
    const double weight = std::sin(kPi * (i + kBefore) / (kBefore + kAfter));
    sum += weight * log_rotation(now.conjugate() * body.at(time_s + i * kStepS).rotation);
    weights += weight;
  }
  return now * exp_rotation(sum / weights);
}

// It fills the lowest third of the picture, and what it mirrors slides over it as the vehicle drives.
Surface glossy_bonnet(const Pose& T_world_cam, const Camera& camera, double driven_m, bool is_night) {
  constexpr double kAheadM = 1.5;
  constexpr double kSlidePerM = 0.15;
  const Vector2d size_m = kAheadM / camera.fx * Vector2d(1.2 * camera.width, 0.5 * camera.height);
  Surface bonnet{T_world_cam * Vector3d(-size_m.x() / 2, size_m.y() / 3, kAheadM),
                 T_world_cam.rotation * Vector3d(size_m.x(), 0, 0),
                 T_world_cam.rotation * Vector3d(0, size_m.y(), 0),
                 Surface::Shape::kParallelogram,
                 Material::kPaint,
                 {},
                 is_night ? 0.2 : 0.5,
                 true};
  bonnet.texture << 12, 0, 0, 0, 3, -kSlidePerM * driven_m;
  return bonnet;
}

}  // namespace

Simulation::Simulation(Route route, RigKind rig, double traffic, std::uint64_t seed)
    : route_(std::move(route)),
      rig_(rig),
      seed_(seed),
      drive_(route_),
      street_(drive_, route_, traffic, seed),
      body_{route_, drive_, {}} {
  Random random(seed, 11);
  const Pose T_vehicle_cam = camera_in_vehicle(rig, route_.is_worn, random);
  Camera camera = camera_from_view(640, 480, random.uniform(64, 74));
  camera.coefficients[0] = random.uniform(0.01, 0.05);
  if (rig == RigKind::kDashcam) {
    camera = camera_from_view(640, 360, 90);
    camera.distortion = Distortion::kEquidistant;
    camera.fx = camera.fy = camera.width / (random.uniform(80, 120) * kDegree);
  }
  if (rig == RigKind::kPickup) camera = camera_from_view(640, 400, random.uniform(20, 40));
  // A phone's IMU has x across the screen, y up it, and z out of it.
  const Pose T_cam_imu{
      exp_rotation(random.normal3(0.5 * kDegree)) * exp_rotation(Vector3d(1, -1, 0).normalized() * kPi),
      {0.03, 0.01, -0.005}};
  calibration_.cameras.assign(is_single(rig) ? 1 : 2, camera);
  calibration_.T_cam0_imu = T_cam_imu;
  calibration_.camera_height_m = T_vehicle_cam.translation.z();
  if (is_dashcam(rig)) {
    calibration_.readout_s = random.uniform(0.012, 0.03);
  } else if (is_single(rig)) {
    calibration_.time_shift_ns = to_nanoseconds(random.uniform(-0.1, 0.1));
    calibration_.readout_s = random.uniform(0.012, 0.03);
    imu_rate_hz_ = 200 + 100 * random.below(4);
  } else {
    calibration_.T_cam1_cam0 = {exp_rotation(random.normal3(0.7 * kDegree)),
                                {route_.is_worn ? -0.3 : -0.4, 0, 0}};
  }
  body_.T_vehicle_body = T_vehicle_cam * T_cam_imu;
  if (route_.is_worn) worn_road_.emplace(drive_, seed);
  renderer_ = std::make_unique<Renderer>(camera);
}

Calibration Simulation::stated_calibration() const {
  Calibration stated = calibration_;
  stated.time_shift_ns = 0;
  stated.readout_s = 0;
  stated.camera_height_m.reset();
  return stated;
}

int Simulation::frame_count() const {
  return static_cast<int>((drive_.duration_s() - 2 * kFrameMarginS) * frame_rate_hz(rig_)) + 1;
}

double Simulation::frame_time_s(int frame) const {
  return kFrameMarginS + frame / frame_rate_hz(rig_);
}

std::int64_t Simulation::frame_stamp_ns(int frame) const {
  return body_.clock_ns(frame_time_s(frame)) - calibration_.time_shift_ns;
}

Image Simulation::render(int frame, std::size_t camera) const {
  constexpr double kShutterS = 0.006;
  constexpr double kAdaptingS = 0.7;
  const double time_s = frame_time_s(frame);
  const Pose T_body_cam =
      ((camera == 0 ? Pose() : calibration_.T_cam1_cam0) * calibration_.T_cam0_imu.value_or(Pose()))
          .inverse();
  const auto camera_at = [&](double offset_s) {
    Pose pose = body_.at(time_s + offset_s) * T_body_cam;
    if (rig_ == RigKind::kStabilised)
      pose.rotation = steadied(body_, time_s + offset_s) * T_body_cam.rotation;
    return pose;
  };
  Exposure exposure{camera_at(-calibration_.readout_s / 2), camera_at(calibration_.readout_s / 2)};
  // The automatic exposure hunts, and is late at a tunnel's ends.
  exposure.gain = (drive_.is_tunnel(drive_.driven_m(time_s - kAdaptingS)) ? 2.2 : 1) *
                  (1 + 0.2 * std::sin(time_s / 1.1) + 0.1 * std::sin(time_s * 2.3));
  const Vector3d turn = log_rotation(camera_at(0).rotation.conjugate() * camera_at(kShutterS).rotation);
  exposure.blur_px = calibration_.cameras[0].fx * Vector2d(turn.y(), turn.x());
  constexpr float kNightSky = 6;
  if (route_.is_night) exposure.sky = kNightSky;
  exposure.noise_seed = (seed_ * 100'000 + frame) * 2 + camera;
  if (is_dashcam(rig_) && rig_ != RigKind::kSide) {
    constexpr double kReflection = 10;
    exposure.smear = drive_.speed_m_s(time_s) * kShutterS / Drive::windscreen().z();
    exposure.reflection = kReflection;
  }
  if (worn_road_) return renderer_->expose(worn_road_->draw(calibration_.cameras[0], camera_at(0)), exposure);
  std::vector<Surface> surfaces = street_.surfaces(time_s, rig_ != RigKind::kDrone);
  if (rig_ == RigKind::kPickup)
    surfaces.push_back(
        glossy_bonnet(camera_at(0), calibration_.cameras[0], drive_.driven_m(time_s), route_.is_night));
  return renderer_->render(surfaces, exposure);
}

}  // namespace wayfix
