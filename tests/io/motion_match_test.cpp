#include "io/recordings/motion_match.hpp"

#include <gtest/gtest.h>
#include "core/geometry/earth.hpp"

namespace wayfix {
namespace {

// It slows down for a right turn of 90 degrees, 15 s in.
double heading_at(double time_s) {
  return kPi / 4 * (1 + std::tanh((time_s - 15) / 1.5));
}
double speed_at(double time_s) {
  return 9 - 5 * std::exp(-square((time_s - 15) / 3));
}

TEST(TimeLapse, ItsIntervalIsFoundThoughTheLensMakesEveryTurnTooSmallOrTooLarge) {
  constexpr std::int64_t kTickNs = 10'000'000;
  for (const double gain : {0.8, 1.0, 1.25}) {
    std::vector<GnssFix> track;
    std::vector<PoseSample> camera;
    Vector3d place = Vector3d::Zero();
    Pose seen;
    for (int tick = 0; tick <= 3000; ++tick) {
      const double time_s = to_seconds(tick * kTickNs);
      if (tick % 100 == 0) track.push_back({tick * kTickNs, moved({48, 8, 0}, place)});
      if (tick >= 400 && tick < 2500 && (tick - 400) % 30 == 0) camera.push_back({0, seen});
      const double stride_m = speed_at(time_s) * to_seconds(kTickNs);
      place += stride_m * Vector3d(std::sin(heading_at(time_s)), std::cos(heading_at(time_s)), 0);
      seen.rotation = exp_rotation({0, gain * heading_at(time_s), 0});
      seen.translation += seen.rotation * Vector3d(0, 0, stride_m);
    }
    const TimeLapse lapse = lapse_on_track(camera, track, 0.07, nullptr).value();
    // Fixes a second apart cut the corner, which stretches the bend a little.
    EXPECT_NEAR(lapse.interval_s, 0.3, 0.006) << gain;
    EXPECT_NEAR(to_seconds(lapse.start_ns), 4, 0.2) << gain;
  }
}

}  // namespace
}  // namespace wayfix
