#include "pipeline/simulation/worn_road.hpp"

#include <algorithm>
#include <utility>
#include "pipeline/simulation/random.hpp"

namespace wayfix {
namespace {

constexpr double kRoadBehindM = 10;
constexpr double kRightKerbM = -1.8;
constexpr double kLeftKerbM = 5;
constexpr double kKerbM = 0.12;

double smooth_step(double from, double to, double value) {
  const double share = std::clamp((value - from) / (to - from), 0.0, 1.0);
  return share * share * (3 - 2 * share);
}

// A flat floor, and a wall over the outer part of its radius.
double pothole_drop(const WornRoad::Pothole& hole, const Vector2d& at) {
  return hole.depth_m * (1 - smooth_step(0.6, 1, (at - hole.centre).cwiseQuotient(hole.radii_m).norm()));
}

}  // namespace

Route worn_road_route(double duration_s, std::uint64_t seed) {
  constexpr double kStepS = 0.1;
  constexpr double kSpeedMps = 5;
  constexpr double kSlope = 0.05;
  const Vector2d heading = unit_at(Random(seed, 2).uniform(-kPi, kPi));
  Route route{{45, -30, 50}, 1'700'000'000'000'000'000};
  route.is_worn = true;
  double along_m = 0;
  double up_m = 0;
  for (int i = 0; i * kStepS <= duration_s; ++i) {
    route.times_s.push_back(i * kStepS);
    route.points.emplace_back(heading.x() * along_m, heading.y() * along_m, up_m);
    const double step_m = std::min(kSpeedMps, 1 + 2 * i * kStepS) * kStepS;
    along_m += step_m;
    up_m += step_m * kSlope * smooth_step(90, 115, along_m);
  }
  return route;
}

WornRoad::WornRoad(const Drive& drive, std::uint64_t seed) {
  constexpr double kCrownM = 1.6;
  constexpr double kCrossfall = 0.025;
  const double length_m = drive.driven_m(drive.duration_s());
  const Vector3d start = drive.lane_at(0).translation;
  T_world_road_ = {frame_from(drive.lane_at(length_m).translation - start, Vector3d::UnitZ()),
                   {start.x(), start.y(), 0}};
  Random random(seed, 12);
  for (double at_m = 9; at_m < length_m + 20;) {
    potholes_.push_back({{at_m, random.uniform(-0.6, 0.5)},
                         {random.uniform(0.16, 0.35), random.uniform(0.16, 0.3)},
                         random.uniform(0.015, 0.06)});
    at_m += random.uniform(5, 13);
  }
  for (int i = 0; i < length_m + 6 * kRoadBehindM; ++i) {
    const double at_m = i - kRoadBehindM;
    heights_.push_back(drive.lane_at(at_m).translation.z());
    const auto is_nearer = [&](const Pothole& a, const Pothole& b) {
      return std::abs(a.centre.x() - at_m) < std::abs(b.centre.x() - at_m);
    };
    nearest_.push_back(std::min_element(potholes_.begin(), potholes_.end(), is_nearer) - potholes_.begin());
  }
  for (int i = 0; i <= 100 * (kLeftKerbM - kRightKerbM) + 1; ++i) {
    const double left_m = kRightKerbM + i / 100.0;
    profile_.emplace_back(kCrossfall * (std::hypot(kCrownM, 0.7) - std::hypot(left_m - kCrownM, 0.7)),
                          1 - smooth_step(0, 0.4, std::abs(std::abs(left_m) - 0.7)));
  }
}

double WornRoad::rut_depth_m(double along_m) {
  return 0.020 * smooth_step(30, 45, along_m) * (1 - smooth_step(150, 165, along_m));
}

Vector3d WornRoad::world_point(const Vector2d& on_road) const {
  return T_world_road_ * Vector3d(on_road.x(), on_road.y(), sound_height(on_road.x(), on_road.y()));
}

double WornRoad::sound_height(double along_m, double left_m) const {
  const double row = std::clamp(along_m + kRoadBehindM, 0.0, static_cast<double>(heights_.size()) - 1.001);
  const double column = 100 * (std::clamp(left_m, kRightKerbM, kLeftKerbM) - kRightKerbM);
  const auto i = static_cast<int>(row);
  const auto k = static_cast<int>(column);
  const auto between = [](double a, double b, double share) { return a + (b - a) * share; };
  return between(heights_[i], heights_[i + 1], row - i) +
         between(profile_[k].first, profile_[k + 1].first, column - k) -
         rut_depth_m(along_m) * between(profile_[k].second, profile_[k + 1].second, column - k);
}

const WornRoad::Pothole* WornRoad::pothole_near(double along_m) const {
  const Pothole& hole = potholes_[nearest_[static_cast<std::size_t>(
      std::clamp(along_m + kRoadBehindM, 0.0, static_cast<double>(nearest_.size() - 1)))]];
  return std::abs(hole.centre.x() - along_m) < hole.radii_m.x() ? &hole : nullptr;
}

double WornRoad::reach(const Vector3d& eye, const Vector3d& ray, double guess) const {
  constexpr double kStepM = 0.002;
  const auto meet = [&](double raised_m, double t) {
    for (int i = 0; i < 2; ++i)
      t = (sound_height(eye.x() + t * ray.x(), eye.y() + t * ray.y()) + raised_m - eye.z()) / ray.z();
    return t;
  };
  const double t = meet(0, guess);
  const Vector3d point = eye + t * ray;
  if (const double kerb_m = std::clamp(point.y(), kRightKerbM, kLeftKerbM); kerb_m != point.y())
    return std::max(meet(kKerbM, t), (kerb_m - eye.y()) / ray.y());
  const Pothole* hole = pothole_near(point.x());
  if (hole == nullptr) return t;
  // The ray goes on down until it is under the ground.
  double above_m = pothole_drop(*hole, point.head<2>());
  const double step = -kStepM / ray.z();
  for (int i = 1; above_m > 0; ++i) {
    const Vector3d next = eye + (t + i * step) * ray;
    const double before_m = std::exchange(
        above_m, next.z() - sound_height(next.x(), next.y()) + pothole_drop(*hole, next.head<2>()));
    if (above_m <= 0) return t + (i + above_m / (before_m - above_m)) * step;
  }
  return t;
}

float WornRoad::brightness(const Vector3d& point, double pixel_m) const {
  constexpr float kGrainsPerM = 400;
  const auto x = static_cast<float>(point.x() + kRoadBehindM);
  const auto y = static_cast<float>(point.y() + 50);
  const auto grain = [&](float per_m, float offset) {
    const float level =
        std::clamp(std::log2(static_cast<float>(pixel_m) * per_m), 0.0F, Texture::kLevels - 2.0F);
    return grain_.at(std::fmod(x, Texture::kSize / per_m) * per_m + offset,
                     std::fmod(y, Texture::kSize / per_m) * per_m, level) -
           90;
  };
  float grey = 105 + 0.8F * grain(kGrainsPerM, 0);
  const auto stripe = [&](double middle_m) {
    return 1 - smooth_step(0.06 - pixel_m, 0.06 + pixel_m, std::abs(point.y() - middle_m));
  };
  grey += static_cast<float>(80 * (stripe(-1.25) + (std::fmod(x, 8.0F) < 3 ? stripe(0.95) : 0)));
  return grey * static_cast<float>(1 - 0.5 * smooth_step(9, 13, grain(14, 300)));  // The shadows of trees.
}

std::vector<float> WornRoad::draw(const Camera& camera, const Pose& T_world_cam) const {
  constexpr double kHorizon = -0.07;
  constexpr float kHaze = 200;
  const Pose T_road_cam = T_world_road_.inverse() * T_world_cam;
  const Matrix3d rotation = T_road_cam.rotation.toRotationMatrix();
  const Vector3d& eye = T_road_cam.translation;
  std::vector<float> picture(static_cast<std::size_t>(camera.width) * camera.height, kHaze);
  for (int y = 0; y < camera.height; ++y) {
    double t = 0;  // Each pixel starts from its neighbour's.
    for (int x = 0; x < camera.width; ++x) {
      const Vector3d ray = rotation * Vector3d((x - camera.cx) / camera.fx, (y - camera.cy) / camera.fy, 1);
      if (ray.z() > kHorizon) continue;
      t = reach(eye, ray, t > 0 ? t : reach(eye, ray, 0));
      picture[static_cast<std::size_t>(y) * camera.width + x] =
          brightness(eye + t * ray, t / camera.fx / std::sqrt(-ray.z()));
    }
  }
  return picture;
}

}  // namespace wayfix
