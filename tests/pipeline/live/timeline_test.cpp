#include <gmock/gmock.h>

#include <random>

#include "pipeline/live/delay_meter.hpp"
#include "pipeline/live/steady_localizer.hpp"
#include "support/drives.hpp"

// The live job's parts, on a clock of the test's own.
namespace wayfix {
namespace {

struct Arrival {
  Sensor sensor;
  LiveSample reading;
};

Arrival arrival_of(Sensor sensor, decltype(LiveSample::value) value, std::int64_t arrived_ns) {
  return {sensor, {std::move(value), true, 0, arrived_ns}};
}

void sort_by_arrival(std::vector<Arrival>& arrivals) {
  std::stable_sort(arrivals.begin(), arrivals.end(), [](const Arrival& a, const Arrival& b) {
    return a.reading.arrived_ns < b.reading.arrived_ns;
  });
}

TEST(SourceClock, FollowsTheQuickestSamplesAndAStepButNoWildStampAndNoBacklog) {
  SourceClock clock;
  const auto add = [&](double stamp_s, double arrived_s) {
    clock.add(to_nanoseconds(stamp_s), to_nanoseconds(arrived_s));
    return to_seconds(clock.offset_ns());
  };
  add(100, 0.3);
  EXPECT_NEAR(add(101, 1.1), 99.9, 1e-6);
  EXPECT_NEAR(add(9000, 2.1), 99.9, 1e-6);
  for (const double stamp_s : {103, 104, 105}) EXPECT_NEAR(add(stamp_s, 7.1), 99.9, 1e-6);
  add(50, 8.1);
  EXPECT_NEAR(add(51, 9.1), 41.9, 1e-6);
}

TEST(Timeline, FastSourcesWaitForEachOtherAndKeepTheirStamps) {
  constexpr std::int64_t kDateNs = 1'700'000'000'000'000'000;
  Timeline timeline(true);
  for (const Sensor sensor : {kLead, kImuSensor}) timeline.declare(sensor, false, 0);
  for (int i = 0; i < 5; ++i)
    timeline.add(kLead, arrival_of(kLead, GnssFix{kDateNs + to_nanoseconds(i)}, i).reading);
  EXPECT_FALSE(timeline.take(10));
  timeline.add(kImuSensor, arrival_of(kImuSensor, ImuSample{kDateNs + to_nanoseconds(1.5)}, 20).reading);
  std::vector<double> times_s;
  while (const auto timed = timeline.take(30))
    times_s.push_back(to_seconds(timed->reading.stamp_ns() - kDateNs));
  EXPECT_THAT(times_s, testing::ElementsAre(0, 1, 1.5));
  EXPECT_TRUE(timeline.take(to_nanoseconds(3))) << "an IMU that hangs holds nothing up for long";
}

TEST(Timeline, ASlowMachineLosesFramesAndNoOtherSample) {
  Timeline timeline(true);
  for (const Sensor sensor : {kLead, kImuSensor, kCameraSensor}) timeline.declare(sensor, false, 0);
  timeline.add(kLead, arrival_of(kLead, GnssFix{0}, 0).reading);
  ASSERT_TRUE(timeline.take(to_nanoseconds(2)));
  for (std::int64_t time_ns = to_nanoseconds(2); time_ns < to_nanoseconds(3); time_ns += 20'000'000) {
    timeline.add(kImuSensor, arrival_of(kImuSensor, ImuSample{time_ns}, time_ns).reading);
    timeline.add(kCameraSensor, arrival_of(kCameraSensor, Snapshot{time_ns}, time_ns).reading);
  }
  std::array<int, kSensors> counts{};
  while (const auto timed = timeline.take(to_nanoseconds(4))) ++counts[timed->sensor];
  EXPECT_EQ(counts[kImuSensor], 50);
  EXPECT_EQ(counts[kCameraSensor], 1);
  EXPECT_EQ(timeline.dropped_frames(), 49);
}

TEST(DelayMeter, PutsAnImuOnTheReceiversClockFromItsOwnWhateverTheirDelays) {
  const BlindDrive drive(town_route(Scene::kTown, 200, 3));
  const std::int64_t start_ns = drive.recording.imu[0].timestamp_ns;
  for (const auto& [fix_delay_s, imu_delay_s] : {std::pair(0.5, 0.0), std::pair(0.05, 0.45)}) {
    std::mt19937 random(1);
    std::exponential_distribution<double> jitter_s(200);
    std::vector<Arrival> arrivals;
    arrivals.reserve(drive.recording.gnss.size() + drive.recording.imu.size());
    for (const GnssFix& fix : drive.recording.gnss)
      arrivals.push_back(arrival_of(
          kLead, fix, fix.timestamp_ns - start_ns + to_nanoseconds(fix_delay_s + jitter_s(random))));
    std::deque<std::int64_t> true_ns;
    std::int64_t arrived_ns = 0;
    for (ImuSample sample : drive.recording.imu) {
      true_ns.push_back(sample.timestamp_ns);
      arrived_ns = std::max(arrived_ns,
                            sample.timestamp_ns - start_ns + to_nanoseconds(imu_delay_s + jitter_s(random)));
      // It counts from its own start, and runs 100 ppm fast.
      sample.timestamp_ns = to_nanoseconds(77 + 1.0001 * to_seconds(sample.timestamp_ns - start_ns));
      arrivals.push_back(arrival_of(kImuSensor, sample, arrived_ns));
    }
    sort_by_arrival(arrivals);
    Timeline timeline(true);
    for (const Sensor sensor : {kLead, kImuSensor}) timeline.declare(sensor, false, 0);
    DelayMeter meter({});
    std::vector<double> misses_s;
    for (const auto& [sensor, reading] : arrivals) {
      timeline.add(sensor, reading);
      while (const auto timed = timeline.take(reading.arrived_ns)) {
        meter.add(*timed);
        timeline.set_delays(meter.delays());
        if (timed->sensor != kImuSensor) continue;
        misses_s.push_back(to_seconds(timed->reading.stamp_ns() - true_ns.front()));
        true_ns.pop_front();
      }
    }
    EXPECT_NEAR(misses_s.front(), imu_delay_s - fix_delay_s, 0.03);
    EXPECT_NEAR(misses_s.back(), 0, 0.2);
  }
}

TEST(SteadyLocalizer, GoesOnTenTimesASecondWhenTheCameraAndTheFixesStop) {
  const auto images = std::make_shared<std::array<Image, 2>>();
  images->front() = {160, 120, std::vector<std::uint8_t>(160 * 120, 90)};
  SteadyLocalizer localizer({.fusion_thread = false, .keep_history = false, .fills_gaps = true}, false);
  std::vector<std::int64_t> left_ns;
  Estimate last;
  for (std::int64_t now_ns = 0; now_ns < to_nanoseconds(30); now_ns += 10'000'000) {
    const GnssFix fix{now_ns, moved({48, 11, 0}, {0, 20 * to_seconds(now_ns), 0}), true, 3, std::nullopt, 20,
                      0};
    if (now_ns % to_nanoseconds(1) == 0 && now_ns < to_nanoseconds(20)) localizer.add({fix}, now_ns);
    if (now_ns % 50'000'000 == 0 && now_ns < to_nanoseconds(10))
      localizer.add({Snapshot{now_ns, images}}, now_ns);
    for (const Estimate& estimate : localizer.take(now_ns, 1)) {
      EXPECT_TRUE(left_ns.empty() ||
                  (estimate.timestamp_ns > last.timestamp_ns && now_ns - left_ns.back() <= 200'000'000))
          << now_ns;
      left_ns.push_back(now_ns);
      last = estimate;
    }
  }
  EXPECT_NEAR(to_seconds(last.timestamp_ns), 30, 0.3);
  EXPECT_EQ(last.status, Status::kCoasting);
  EXPECT_LT(std::abs(enu_offset({48, 11, 0}, last.position.value()).y() - 20 * to_seconds(last.timestamp_ns)),
            last.radius_95_m);
}

}  // namespace
}  // namespace wayfix
