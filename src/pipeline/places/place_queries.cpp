#include "pipeline/places/place_queries.hpp"

namespace wayfix {

void PlaceQueries::advance(const FrameSample& frame, const std::vector<Estimate>& live,
                           Localizer& localizer) {
  // More than twice what one core needs for a query.
  const double period_s = is_slow_ ? 0.99 : 0.39;
  constexpr int kEagerQueries = 6;
  constexpr double kMovingMps = 1;
  if (awaits_hint_ && live.empty()) return;
  if (answer_.valid() && to_seconds(frame.timestamp_ns - asked_ns_) < period_s) return;
  const std::launch launch = on_own_thread_ ? std::launch::async : std::launch::deferred;
  // These need no hint, so in a quick replay they are found while the last query ends.
  std::future<ImageFeatures> features;
  if (frame.cam0.pixels != nullptr) {
    features = std::async(launch, [camera = camera_, image = shrunk(frame.cam0, 1)] {
      return find_features(image.view(), camera);
    });
  }
  if (answer_.valid()) {
    if (const std::optional<PoseFix> fix = answer_.get()) located += localizer.push(*fix) ? 1 : 0;
    is_slow_ = locator_.was_rough() && (located > 1 || queries > kEagerQueries);
  }
  if (!features.valid()) return;
  std::optional<PlaceHint> hint;
  std::optional<double> course_rad;
  if (const Estimate now = live.empty() ? Estimate() : live.back(); now.position) {
    hint = {*now.position, now.radius_95_m};
    if (now.velocity_enu_m_s.head<2>().norm() > kMovingMps)
      course_rad = std::atan2(now.velocity_enu_m_s.x(), now.velocity_enu_m_s.y());
  }
  ++queries;
  asked_ns_ = frame.timestamp_ns;
  answer_ = std::async(
      launch, [this, features = std::move(features), time_ns = asked_ns_, hint, course_rad]() mutable {
        return locator_.locate(time_ns, features.get(), hint, course_rad);
      });
}

}  // namespace wayfix
