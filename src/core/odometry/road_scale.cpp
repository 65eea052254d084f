#include "core/odometry/road_scale.hpp"

#include <utility>

namespace wayfix {
namespace {

struct RoadScaleMonitorParameters {
  /// In heights. A shorter stride is lost in the error of the horizon.
  double shortest_stride = 0.1;
  /// Two strides that differ by this factor are not both right.
  double disputed_ratio = 1.35;
  /// The window gives way after so many disputes in a row.
  int longest_dispute = 3;
  /// Trying every stride is dear, so while no patches show it is done at one keyframe of so many.
  int searches_every = 4;
  /// The view from above errs alike for about this long, so a shorter stride's sigma is widened to match.
  double view_error_s = 1;
  /// The keyframes over which the patches' success is counted.
  int patch_memory = 12;
};
constexpr RoadScaleMonitorParameters kRoadScaleMonitor;

bool are_disputed(double a, double b) {
  return std::abs(std::log(a / b)) > std::log(kRoadScaleMonitor.disputed_ratio);
}

}  // namespace

void RoadScaleMonitor::add(const std::optional<RoadSpeed>& speed, double interval_s) {
  viewed_.all_s += interval_s;
  if (!speed) return;
  viewed_.measured_s += interval_s;
  viewed_.heights += std::abs(speed->heights_per_s) * interval_s;
  viewed_.sigma_heights += speed->sigma * interval_s;
}

std::optional<RoadStride> RoadScaleMonitor::viewed_stride() const {
  if (viewed_.measured_s <= viewed_.all_s / 2) return std::nullopt;
  return RoadStride{viewed_.heights * viewed_.all_s / viewed_.measured_s,
                    viewed_.sigma_heights / viewed_.heights *
                        std::sqrt(std::max(1.0, kRoadScaleMonitor.view_error_s / viewed_.measured_s))};
}

std::optional<double> RoadScaleMonitor::measure(const FeatureTracker& tracker, const Pyramid& key_image,
                                                RoadQuery query, WindowState& window) {
  const RoadScaleMonitorParameters& limits = kRoadScaleMonitor;
  WindowFrame& newest = window.frames.back();
  const double height_m = std::exp(window.rig.values[RigSlot::kHeight]);
  const double expected = query.T_earlier_now.translation.norm() / height_m;
  const std::optional<RoadStride> viewed = viewed_stride();
  if (!(expected > (viewed ? 0 : limits.shortest_stride / 10))) return std::nullopt;
  if (patch_misses_ < kMissesToLose ||
      (patch_misses_ % limits.searches_every != kMissesToLose && disputes_ == 0)) {
    query.expected = expected;
  } else if (viewed) {
    query.expected = viewed->heights;
  }
  std::optional<RoadStride> road = measure_road(tracker, key_image, query);
  if (road && road->heights < limits.shortest_stride) road.reset();
  // Patches can settle on what the codec has left standing, which the view from above is not fooled by.
  if (road && viewed && road->heights * square(limits.disputed_ratio) < viewed->heights) road.reset();
  const bool has_held = road && !are_disputed(road->heights, expected);
  patch_misses_ = has_held ? 0 : road ? kMissesToLose : patch_misses_ + 1;
  keyframes_ = std::min(keyframes_ + 1, limits.patch_memory);
  patch_share_ += ((has_held ? 1 : 0) - patch_share_) / keyframes_;
  newest.road = road ? road : viewed;
  if (!newest.road) {
    ++misses_;
    return std::nullopt;
  }
  const bool disputed = are_disputed(newest.road->heights, expected);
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
