#include <gmock/gmock.h>

#include "core/localizer/circle.hpp"
#include "wayfix/live_localizer.hpp"

// Accidents that reach the live API, where nothing has aligned the samples.
namespace wayfix {
namespace {

/// Seconds by which each sensor's clock is ahead, from 40 s on.
struct Steps {
  int imu_s = 0;
  int fixes_s = 0;
};

void drive_with_steps(LiveLocalizer& live, int seconds, Steps steps) {
  for (std::int64_t time_ns = 0; time_ns < to_nanoseconds(seconds); time_ns += circle::kImuStepNs) {
    const int is_late = time_ns > to_nanoseconds(40.5) ? 1 : 0;
    ImuSample imu = circle::imu_at(time_ns);
    imu.timestamp_ns += to_nanoseconds(is_late * steps.imu_s);
    live.push(imu);
    if (time_ns % to_nanoseconds(0.1) == 0) live.push(SpeedSample{imu.timestamp_ns, circle::kSpeedMps});
    GnssFix fix = circle::fix_at(time_ns);
    fix.timestamp_ns += to_nanoseconds(is_late * steps.fixes_s);
    if (time_ns % to_nanoseconds(1) == 0) live.push(fix);
  }
}

TEST(LiveClocks, AStepOfEitherClockOrOfBothIsOverWithinThreeSecondsAndIsNamed) {
  for (const Steps steps : {Steps{10, 10}, Steps{10, 0}, Steps{0, 10}, Steps{0, -18}, Steps{-10, 0}}) {
    SCOPED_TRACE(testing::Message() << steps.imu_s << " " << steps.fixes_s);
    LiveLocalizer live({}, {.own_thread = false});
    drive_with_steps(live, 50, steps);
    EXPECT_THAT(live.findings(), testing::Contains(testing::Field(&Finding::code, "clock_step")));
    live.finish();
    const std::vector<Estimate> rows = live.poll();
    // The last 6.5 s begin 3 s after the step.
    for (auto row = rows.end() - 65; row != rows.end(); ++row) {
      const Geodetic place = circle::place_at(row->timestamp_ns - to_nanoseconds(steps.imu_s));
      EXPECT_LT(enu_offset(row->position.value(), place).head<2>().norm(), 5) << rows.end() - row;
    }
    EXPECT_EQ(rows.back().status, Status::kTracking);
  }
}

TEST(LiveClocks, SteadyClocksRaiseNothingAndAnOutageIsAFindingWhileItLasts) {
  LiveLocalizer live({}, {.own_thread = false});
  drive_with_steps(live, 20, {});
  EXPECT_THAT(live.findings(), testing::IsEmpty());
  for (std::int64_t time_ns = to_nanoseconds(20); time_ns < to_nanoseconds(35); time_ns += circle::kImuStepNs)
    live.push(circle::imu_at(time_ns));
  const std::vector<Finding> findings = live.findings();
  ASSERT_EQ(findings.size(), 1);
  EXPECT_EQ(findings[0].code, "outage");
  EXPECT_EQ(findings[0].from_ns, to_nanoseconds(19));
  EXPECT_NEAR(to_seconds(findings[0].to_ns), 35, 1.2);
}

}  // namespace
}  // namespace wayfix
