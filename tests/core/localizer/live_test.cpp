#include <gtest/gtest.h>
#include <barrier>
#include <future>
#include <thread>
#include <utility>

#include "core/localizer/circle.hpp"
#include "pipeline/simulation/random.hpp"
#include "wayfix/live_localizer.hpp"

namespace wayfix {

namespace {

constexpr int kLiveSamples = 1500;

void push_step(auto& localizer, int i) {
  localizer.push(circle::imu_at(i * circle::kImuStepNs));
  if (i % 100 == 0) localizer.push(circle::fix_at(i * circle::kImuStepNs));
}

std::vector<double> longitudes(const std::vector<Estimate>& rows) {
  std::vector<double> values;
  values.reserve(rows.size());
  for (const Estimate& row : rows) values.push_back(row.position.value_or(Geodetic()).longitude_deg);
  return values;
}

// It holds the worker up until it is told to go on.
class SlowRoads : public RoadSource {
 public:
  std::vector<Road> roads(TileId /*tile*/) override {
    if (!std::exchange(was_asked_, true)) entered.set_value();
    may_go_on_.wait();
    if (fails) throw std::runtime_error("no roads");
    return {};
  }

  std::promise<void> entered;
  std::promise<void> go_on;
  bool fails = false;

 private:
  std::shared_future<void> may_go_on_ = go_on.get_future();
  bool was_asked_ = false;
};

TEST(Live, SamplesOutOfOrderFromThreeThreadsGiveWhatAReplayGives) {
  Localizer replayed({});
  for (int i = 0; i < kLiveSamples; ++i) push_step(replayed, i);
  const Hindsight expected = replayed.finish();
  for (const bool own_thread : {false, true}) {
    LiveLocalizer live({}, {.own_thread = own_thread});
    std::barrier in_step(3);
    const auto feed = [&](int first) {
      for (int i = first; i < kLiveSamples; i += 3) {
        push_step(live, i);
        if (i % 100 == 0) {
          EXPECT_TRUE(live.findings().empty());
        }
        in_step.arrive_and_wait();
      }
    };
    {
      const std::jthread a(feed, 2);
      const std::jthread b(feed, 1);
      feed(0);
    }
    EXPECT_EQ(longitudes(live.finish().smoothed), longitudes(expected.smoothed));
    EXPECT_EQ(live.poll().size(), expected.smoothed.size());
    EXPECT_EQ(live.counts().late_samples, 0);
    EXPECT_FALSE(live.push(circle::imu_at(kLiveSamples * circle::kImuStepNs)));
  }
}

TEST(Live, ThereIsAnEstimateForEachImuSampleThoughFixesComeLate) {
  constexpr int kLateSteps = 60;
  LiveLocalizer live({}, {.own_thread = false});
  EXPECT_FALSE(live.latest());
  Geodetic before;
  for (int i = 0; i < 2 * kLiveSamples; ++i) {
    const std::int64_t now_ns = i * circle::kImuStepNs;
    live.push(circle::imu_at(now_ns));
    if (i % 100 == kLateSteps) live.push(circle::fix_at(now_ns - kLateSteps * circle::kImuStepNs));
    if (i < kLiveSamples) continue;
    const Estimate now = live.latest().value();
    ASSERT_EQ(now.timestamp_ns, now_ns);
    ASSERT_LT(enu_offset(now.position.value(), circle::place_at(now_ns)).head<2>().norm(), 1.0);
    if (i > kLiveSamples) {
      ASSERT_NEAR(enu_offset(before, now.position.value()).norm(), 0.1, 0.09);
    }
    before = now.position.value();
  }
  live.push(circle::imu_at(5));
  live.finish();
  EXPECT_EQ(live.counts().late_samples, 1);
}

TEST(Live, OverloadDropsTheOldestFramesAndNoImuSample) {
  const auto roads = std::make_shared<SlowRoads>();
  LocalizerOptions options;
  options.calibration.cameras = {{64, 64, 60, 60, 32, 32}};
  options.roads = roads;
  options.near = circle::kOrigin;
  options.fusion_thread = false;
  LiveLocalizer live(options);
  int i = 0;
  for (; i < 500; ++i) push_step(live, i);
  roads->entered.get_future().wait();
  const std::vector<std::uint8_t> pixels(64 * 64, 128);
  for (; i < 600; ++i) {
    push_step(live, i);
    EXPECT_TRUE(live.push(FrameSample{i * circle::kImuStepNs, {pixels.data(), 64, 64, 64}}));
  }
  // Eight wait for the worker, and the five of the last 50 ms to be sorted.
  EXPECT_EQ(live.counts().dropped_frames, 100 - 8 - 5);
  // More than the queue holds, so this must wait for the worker.
  auto flood = std::async(std::launch::async, [&] {
    for (int k = 0; k < 21'000; ++k) live.push(circle::imu_at(6'000'000'000 + k * 1000));
  });
  EXPECT_EQ(flood.wait_for(std::chrono::milliseconds(200)), std::future_status::timeout);
  roads->go_on.set_value();
  flood.get();
  EXPECT_EQ(live.finish().counts.frames, 8 + 5);
  EXPECT_EQ(live.tracked().timestamp_ns, 599 * circle::kImuStepNs);
  EXPECT_EQ(live.counts().late_samples, 0);
}

TEST(Live, OtherCallsDoNotWaitForTheSmoothing) {
  // A lone fix is matched to no road, so the roads are first asked for in hindsight, for the gap before it.
  const auto roads = std::make_shared<SlowRoads>();
  LiveLocalizer live({.roads = roads}, {.own_thread = false});
  for (const std::int64_t time_ns : {0LL, 20'000'000'000LL})
    live.push(GnssFix{time_ns, circle::place_at(time_ns)});
  auto finishing = std::async(std::launch::async, [&] { return live.finish(); });
  roads->entered.get_future().wait();
  EXPECT_TRUE(live.latest());
  EXPECT_EQ(live.offer(circle::imu_at(0)), Refusal::kFinished);
  roads->go_on.set_value();
  EXPECT_FALSE(finishing.get().smoothed.empty());
}

TEST(Live, RefusesBadSamplesAtOnceAndPassesAFailureOn) {
  EXPECT_THROW(LiveLocalizer({}, {.reorder_window_ns = -1}), std::invalid_argument);
  const auto roads = std::make_shared<SlowRoads>();
  roads->fails = true;
  roads->go_on.set_value();
  LocalizerOptions options;
  options.roads = roads;
  LiveLocalizer live(options);
  EXPECT_FALSE(live.push(ImuSample{0, {std::nan(""), 0, 0}}));
  EXPECT_FALSE(live.push(ImuSample{std::numeric_limits<std::int64_t>::max()}));
  EXPECT_FALSE(live.push(FrameSample{}));
  EXPECT_FALSE(live.push(PoseSample{}));
  const auto drive = [&] {
    for (int i = 0; i < kLiveSamples; ++i) push_step(live, i);
    live.finish();
  };
  EXPECT_THROW(drive(), std::runtime_error);
}

}  // namespace

}  // namespace wayfix
