#include <cstdio>
#include <wayfix/live_localizer.hpp>

// Twenty seconds north at 10 m/s. In an app, each sensor's callback pushes from its own thread.
int main() {
  wayfix::LiveLocalizer localizer({});
  for (int i = 0; i <= 2000; ++i) {
    const std::int64_t time_ns = i * 10'000'000LL;
    const double shaking = i % 3 - 1;
    localizer.push(wayfix::ImuSample{time_ns, {0, 0, 0}, {0, 0, 9.81 + 0.5 * shaking}});
    if (i % 100 == 0)
      localizer.push(wayfix::GnssFix{time_ns, {48 + i * 0.1 / 111'190, 11, 500}, true, 3.0, 5.0, 10.0, 0.0});
  }
  localizer.finish();
  const std::optional<wayfix::Estimate> now = localizer.latest();
  if (!now || !now->position) return 1;
  std::printf("%.5f %.5f within %.1f m, %s\n", now->position->latitude_deg, now->position->longitude_deg,
              now->radius_95_m, now->status == wayfix::Status::kTracking ? "tracking" : "not tracking");
}
