#include <gtest/gtest.h>

#include "core/localizer/circle.hpp"
#include "support/properties.hpp"
#include "wayfix/live_localizer.hpp"

// Sensors and clocks that misbehave.
namespace wayfix {
namespace {

constexpr std::int64_t kSecondNs = 1'000'000'000;
constexpr std::int64_t kHourNs = 3600 * kSecondNs;

// The samples of the circle from one second to another, stamped by a clock that is `ahead_ns` ahead.
void drive_circle(auto& localizer, int from_s, int to_s, std::int64_t ahead_ns = 0, bool with_fixes = true) {
  for (std::int64_t time_ns = from_s * kSecondNs; time_ns < to_s * kSecondNs; time_ns += circle::kImuStepNs) {
    ImuSample imu = circle::imu_at(time_ns);
    GnssFix fix = circle::fix_at(time_ns);
    imu.timestamp_ns = fix.timestamp_ns = time_ns + ahead_ns;
    localizer.push(imu);
    if (time_ns % (kSecondNs / 10) == 0) localizer.push(SpeedSample{imu.timestamp_ns, circle::kSpeedMps});
    if (time_ns % kSecondNs == 0 && with_fixes) localizer.push(fix);
  }
}

double miss_m(const Estimate& estimate, std::int64_t ahead_ns = 0) {
  return enu_offset(estimate.position.value(), circle::place_at(estimate.timestamp_ns - ahead_ns))
      .head<2>()
      .norm();
}

TEST(Clocks, ATimerCarriesAPlainTrackThroughASilence) {
  Localizer localizer({.fusion_thread = false});
  for (int second = 0; second <= 10; ++second) localizer.push(circle::fix_at(second * kSecondNs));
  localizer.advance_to(20 * kSecondNs);
  const Estimate last = localizer.poll().back();
  EXPECT_NEAR(to_seconds(last.timestamp_ns), 20, 0.11);
  EXPECT_EQ(last.status, Status::kCoasting);
  EXPECT_TRUE(localizer.push(circle::fix_at(21 * kSecondNs)));
}

TEST(Clocks, AFixStampedAnHourAheadIsLeftOutAndCounted) {
  Localizer plain({.fusion_thread = false});
  LiveLocalizer live({}, {.own_thread = false});
  const auto run = [](auto& localizer) {
    drive_circle(localizer, 0, 10);
    EXPECT_TRUE(localizer.push(GnssFix{kHourNs, circle::kOrigin}));
    drive_circle(localizer, 10, 20);
    localizer.finish();
    const std::vector<Estimate> rows = localizer.poll();
    EXPECT_EQ(rows.size(), 200);
    EXPECT_LT(miss_m(rows.back()), 1);
  };
  run(plain);
  run(live);
  EXPECT_EQ(plain.wild_samples(), 1);
  EXPECT_EQ(live.counts().wild_samples, 1);
}

TEST(Clocks, TheDriveGoesOnByAClockThatHasStepped) {
  for (const std::int64_t step_ns : {-kHourNs, -8 * kSecondNs, kHourNs, 900'000 * kHourNs}) {
    SCOPED_TRACE(step_ns);
    LiveLocalizer live({}, {.own_thread = false});
    drive_circle(live, 0, 10);
    drive_circle(live, 10, 25, step_ns);
    const Estimate now = live.latest().value();
    EXPECT_EQ(now.timestamp_ns, 25 * kSecondNs - circle::kImuStepNs + step_ns);
    EXPECT_LT(miss_m(now, step_ns), 1);
    const std::vector<Estimate> rows = live.finish().smoothed;
    EXPECT_EQ(rows.front().timestamp_ns, 0);
    EXPECT_GT(rows.size(), 245);
    EXPECT_LT(miss_m(rows.back(), step_ns), 1);
  }
}

TEST(Clocks, AFixThatIsTooOldIsRefusedWithItsReason) {
  Localizer plain({});
  LiveLocalizer live({});
  const auto run = [](auto& localizer) {
    drive_circle(localizer, 0, 10, 0, false);
    EXPECT_EQ(localizer.offer(circle::fix_at(7 * kSecondNs)), Refusal::kTooOld);
    EXPECT_EQ(localizer.offer(circle::fix_at(8 * kSecondNs + kSecondNs / 10)), Refusal::kNone);
    EXPECT_EQ(localizer.offer(SpeedSample{0, NAN}), Refusal::kInvalid);
    EXPECT_EQ(localizer.offer(PoseSample{}), Refusal::kDoesNotFit);
    drive_circle(localizer, 10, 11, 0, false);
    localizer.finish();
    const std::vector<Estimate> rows = localizer.poll();
    EXPECT_TRUE(std::isnan(rows.front().radius_95_m));
    EXPECT_TRUE(rows.back().position) << "the fix that was taken has been used";
    EXPECT_EQ(localizer.offer(circle::imu_at(12 * kSecondNs)), Refusal::kFinished);
  };
  run(plain);
  run(live);
}

LocalizerOptions with_small_camera() {
  LocalizerOptions options;
  options.calibration.cameras = {{64, 64, 60, 60, 32, 32}};
  return options;
}

TEST(SilentCamera, TheImuAndTheWheelsCarryThePositionThroughAnOutage) {
  const std::vector<std::uint8_t> pixels(64 * 64, 128);
  for (const bool dies_later : {false, true}) {
    LiveLocalizer live(with_small_camera(), {.own_thread = false});
    if (dies_later) live.push(FrameSample{-kSecondNs / 10, {pixels.data(), 64, 64, 64}});
    drive_circle(live, 0, 30);
    drive_circle(live, 30, 50, 0, false);
    live.finish();
    const Estimate last = live.poll().back();
    EXPECT_GT(last.timestamp_ns, 49.8 * kSecondNs);
    EXPECT_LT(miss_m(last), 3) << dies_later;
  }
}

TEST(Live, FramesThatWaitToBeSortedAreNoOverload) {
  const std::vector<std::uint8_t> pixels(64 * 64, 128);
  LiveLocalizer live(with_small_camera(), {.reorder_window_ns = 300'000'000, .own_thread = false});
  for (int i = 0; i < 120; ++i) live.push(FrameSample{i * kSecondNs / 60, {pixels.data(), 64, 64, 64}});
  EXPECT_EQ(live.finish().counts.frames, 120);
  EXPECT_EQ(live.counts().dropped_frames, 0);
}

// Mostly the circle's next sample, but now and then one that is late, repeated, after a gap or wildly
// stamped.
std::int64_t any_stamp(Random& random, std::int64_t& clock_ns) {
  constexpr std::int64_t kAnyNs = std::numeric_limits<std::int64_t>::max();
  switch (random.below(60)) {
    case 0:
      return clock_ns;
    case 1:
      return clock_ns - to_nanoseconds(random.uniform(0, 8));
    case 2:
      return clock_ns + to_nanoseconds(std::pow(10, random.uniform(-1, 9)));
    case 3:
      return static_cast<std::int64_t>(random.uniform(-0.99, 0.99) * static_cast<double>(kAnyNs));
    case 4:
      return clock_ns += random.below(4) > 0 ? 0 : to_nanoseconds(random.uniform(-200, 200));
    default:
      return clock_ns += 2 * circle::kImuStepNs;
  }
}

TEST(Live, AnyOrderRepeatsGapsAndWildStampsGiveFiniteEstimatesThatGoOn) {
  const std::vector<std::uint8_t> pixels(64 * 64, 128);
  for (std::uint64_t seed = 1; seed <= 24; ++seed) {
#ifdef __SANITIZE_THREAD__
    // It is thirty times slower, so it takes two of the seeds that have a thread: with a camera and without.
    if (seed != 2 && seed != 6) continue;
#endif
    SCOPED_TRACE(seed);
    Random random(seed, 0);
    LiveLocalizer live(seed % 3 == 0 ? with_small_camera() : LocalizerOptions(),
                       {.own_thread = seed % 2 == 0});
    std::int64_t clock_ns = 0;
    std::int64_t offered = 0;
    const auto offer = [&](auto sample, std::int64_t stamp_ns) {
      sample.timestamp_ns = stamp_ns;
      live.offer(sample);
      ++offered;
    };
    for (int i = 0; i < 250; ++i) {
      const std::int64_t stamp_ns = any_stamp(random, clock_ns);
      const int kind = random.below(12);
      if (kind == 0) offer(circle::fix_at(2 * circle::kImuStepNs * i), stamp_ns);
      if (kind == 1) offer(FrameSample{0, {pixels.data(), 64, 64, 64}}, stamp_ns);
      if (kind == 2) offer(SpeedSample{0, circle::kSpeedMps}, stamp_ns);
      if (kind > 2) offer(circle::imu_at(2 * circle::kImuStepNs * i), stamp_ns);
    }
    // A wild stamp that was believed may be a minute ahead.
    for (int i = 0; i < 700; ++i) {
      offer(circle::imu_at(0), clock_ns += kSecondNs / 10);
      if (i % 10 == 0) offer(circle::fix_at(i * kSecondNs / 10), clock_ns);
    }
    const Hindsight hindsight = live.finish();
    const std::vector<Estimate> rows = live.poll();
    for (const std::vector<Estimate>* track : {&rows, &hindsight.smoothed}) {
      for (const Estimate& row : *track) {
        ASSERT_TRUE(std::isfinite(row.speed_m_s + row.R_enu_body.norm()));
        ASSERT_EQ(std::isfinite(row.position.value_or(Geodetic()).latitude_deg + row.radius_95_m),
                  row.position.has_value());
      }
    }
    EXPECT_NEAR(to_seconds(rows.back().timestamp_ns - clock_ns), 0, 0.2);
    EXPECT_TRUE(rows.back().position);
    const LiveCounts counts = live.counts();
    EXPECT_EQ(counts.used_samples + counts.refused_samples + counts.late_samples + counts.wild_samples +
                  counts.dropped_frames,
              offered);
  }
}

}  // namespace
}  // namespace wayfix
