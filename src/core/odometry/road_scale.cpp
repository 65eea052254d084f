#include "core/odometry/road_scale.hpp"

#include <utility>

namespace wayfix {
namespace {

struct RoadScaleMonitorParameters {
  /// In heights. A shorter stride is lost in the error of the horizon.
  double shortest_stride = 0.1;
  /// Two strides that differ by this factor, and a sigma more, are not both right.
  double disputed_ratio = 1.35;
  /// The window gives way after so many disputes in a row.
  int longest_dispute = 3;
  /// Trying every stride is dear, so while no patches show it is done at one keyframe of so many.
  int searches_every = 4;
  /// The road's misses of the window are followed over this time, which is the window's own length.
  double miss_s = 1;
  /// In heights a second squared: brisk braking.
  double acceleration = 2;
};
constexpr RoadScaleMonitorParameters kRoadScaleMonitor;

bool are_disputed(const RoadStride& road, double heights) {
  return std::abs(std::log(road.heights / heights)) > std::log(kRoadScaleMonitor.disputed_ratio) + road.sigma;
}

}  // namespace

void RoadScaleMonitor::add(const std::optional<RoadSpeed>& speed, const Vector3d& ahead_cam,
                           double interval_s) {
  viewed_.all_s += interval_s;
  if (!speed) return;
  viewed_.measured_s += interval_s;
  viewed_.heights += std::abs(speed->heights_per_s) * interval_s;
  viewed_.sigma_heights += speed->sigma * interval_s;
  viewed_.direction = std::copysign(1.0, speed->heights_per_s) * ahead_cam;
}

std::optional<Vector3d> RoadScaleMonitor::viewed_direction() const {
  return viewed_stride() ? std::optional(viewed_.direction) : std::nullopt;
}

std::optional<RoadStride> RoadScaleMonitor::viewed_stride() const {
  if (viewed_.measured_s <= viewed_.all_s / 2) return std::nullopt;
  return RoadStride{viewed_.heights * viewed_.all_s / viewed_.measured_s,
                    std::max(viewed_.sigma_heights / viewed_.heights, errors_.swing_factor * swing_) *
                        std::sqrt(std::max(1.0, errors_.view_error_s / viewed_.measured_s))};
}

// Where the road's speed changes faster than a vehicle's can, it is the road that errs. Else a miss is the
// window's.
void RoadScaleMonitor::follow_misses(double heights_per_s, double miss, double interval_s) {
  const double reach = kRoadScaleMonitor.acceleration * interval_s;
  drivable_ = was_seen_ ? drivable_ + std::clamp(heights_per_s - drivable_, -reach, reach) : heights_per_s;
  if (!was_seen_) return;
  const double gain = -std::expm1(-interval_s / kRoadScaleMonitor.miss_s);
  miss_ += gain * (std::clamp(miss, -1.0, 1.0) - miss_);
  swing_ += gain * (std::abs(std::log(heights_per_s / drivable_)) - swing_);
}

std::optional<double> RoadScaleMonitor::measure(const FeatureTracker& tracker, const Pyramid* key_image,
                                                RoadQuery query, WindowState& window) {
  const RoadScaleMonitorParameters& limits = kRoadScaleMonitor;
  WindowFrame& newest = window.frames.back();
  const double height_m = std::exp(window.rig.values[RigSlot::kHeight]);
  const double expected = query.T_earlier_now.translation.norm() / height_m + 1e-9;
  const std::optional<RoadStride> viewed = viewed_stride();
  if (!viewed && !(expected > limits.shortest_stride / 10)) return std::nullopt;
  if (patch_misses_ < kMissesToLose ||
      (patch_misses_ % limits.searches_every != kMissesToLose && disputes_ == 0)) {
    query.expected = expected;
  } else if (viewed) {
    query.expected = viewed->heights;
  }
  std::optional<RoadStride> road =
      key_image != nullptr ? measure_road(tracker, *key_image, query) : std::nullopt;
  if (road && road->heights < limits.shortest_stride) road.reset();
  // Patches can settle on what the codec has left standing, which the view from above is not fooled by.
  if (road && viewed && road->heights * square(limits.disputed_ratio) < viewed->heights) road.reset();
  const bool has_held = road && !are_disputed(*road, expected);
  patch_misses_ = has_held ? 0 : road ? kMissesToLose : patch_misses_ + 1;
  newest.road = road ? road : viewed;
  if (!newest.road) {
    ++misses_;
    return std::nullopt;
  }
  follow_misses(newest.road->heights / newest.imu.duration_s, std::log(newest.road->heights / expected),
                newest.imu.duration_s);
  const bool disputed = are_disputed(*newest.road, expected);
  // Disputes add up only where the road agrees with itself, or one false stride could decide the speed.
  const double heights_per_s = newest.road->heights / newest.imu.duration_s;
  const double change = std::abs(std::log(heights_per_s / std::exchange(last_heights_per_s_, heights_per_s)));
  disputes_ = !disputed ? 0 : change < 2 * std::log(limits.disputed_ratio) ? disputes_ + 1 : 1;
  misses_ = disputed ? kMissesToLose : 0;
  was_seen_ = was_seen_ || !disputed;
  // A window that has never had a scale has nothing to set against the road.
  if (disputes_ < (was_seen_ || newest.imu.measured ? limits.longest_dispute : 1)) return std::nullopt;
  disputes_ = 0;
  return heights_per_s * height_m;
}

}  // namespace wayfix
