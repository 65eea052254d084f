#include "core/odometry/road_watch.hpp"

namespace wayfix {

std::optional<double> RoadWatch::measure(const FeatureTracker& tracker, const Pyramid& key_image,
                                         RoadQuery query, WindowState& window) {
  constexpr double kShortestStride = 0.1;
  constexpr double kDisputedRatio = 1.35;
  constexpr int kLongestDispute = 3;
  WindowFrame& newest = window.frames.back();
  const double height_m = std::exp(window.rig.values[RigSlot::kHeight]);
  const double expected = query.T_earlier_now.translation.norm() / height_m;
  if (!(expected > kShortestStride / 10)) return std::nullopt;
  // Trying every stride is dear: while no road shows, only every fourth keyframe does.
  if (is_in_view() || (misses_ % 4 != kMissesToLose && disputes_ == 0)) query.expected = expected;
  const std::optional<RoadStride> road = measure_road(tracker, key_image, query);
  if (!road || road->heights < kShortestStride) {
    newest.road.reset();
    ++misses_;
    return std::nullopt;
  }
  newest.road = road;
  const bool disputed = std::abs(std::log(road->heights / expected)) > std::log(kDisputedRatio);
  disputes_ = disputed ? disputes_ + 1 : 0;
  misses_ = disputed ? kMissesToLose : 0;
  was_seen_ = was_seen_ || !disputed;
  // A window that has never had a scale has nothing to set against the road.
  if (disputes_ < (was_seen_ || newest.imu.measured ? kLongestDispute : 1)) return std::nullopt;
  return road->heights * height_m / newest.imu.duration_s;
}

}  // namespace wayfix
