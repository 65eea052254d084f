#include "io/recordings/driven_parts.hpp"

#include <gtest/gtest.h>

#include "core/geometry/earth.hpp"
#include "io/recordings/sensor_clocks.hpp"
#include "io/support/time_order.hpp"
#include "support/files.hpp"
#include "support/properties.hpp"

// What of a track is a drive, and on which clock.
namespace wayfix {
namespace {

constexpr std::int64_t kDriveStartNs = 1'700'000'000'000'000'000;

// Eastwards, at a speed that depends on the time.
Recording eastwards(int seconds, int interval_s, const std::function<double(int)>& speed_at) {
  Recording recording;
  Geodetic place{48, 11, 0};
  for (int second = 0; second < seconds; second += interval_s) {
    recording.gnss.push_back({kDriveStartNs + to_nanoseconds(second), place});
    place = moved(place, {speed_at(second) * interval_s + (second % 2 == 0 ? 0.5 : -0.5), 0, 0});
    if (place.longitude_deg > 100) place.longitude_deg -= 90;
  }
  return recording;
}

std::vector<std::int64_t> stamps_of(const std::vector<GnssFix>& fixes) {
  std::vector<std::int64_t> stamps;
  stamps.reserve(fixes.size());
  for (const GnssFix& fix : fixes) stamps.push_back(fix.timestamp_ns);
  return stamps;
}

TEST(ClockSteps, AStepOfAnySizeEitherWayIsTakenOutOfAMovingTrack) {
  for_all([] {
    const double speed_m_s = any_number(8, 40);
    const Recording sound = eastwards(100, 1, [&](int /*second*/) { return speed_m_s; });
    const std::int64_t sizes_s[] = {any_integer(3, 100), any_integer(100, 100'000), 1024 * 7 * 86'400};
    const std::int64_t step_s = sizes_s[any_integer(0, 2)] * (any_integer(0, 1) == 0 ? -1 : 1);
    Recording stepped = sound;
    for (std::size_t i = any_integer(10, 90); i < stepped.gnss.size(); ++i)
      stepped.gnss[i].timestamp_ns += step_s * 1'000'000'000;
    put_in_order(stepped.gnss, "track.csv", stepped.warnings);
    align_sensor_clocks(stepped);
    return stamps_of(stepped.gnss) == stamps_of(sound.gnss) && stepped.warnings.findings.size() == 1 &&
           stepped.warnings.findings[0].code == "clock_step";
  });
}

TEST(ClockSteps, BlocksThatAreOutOfOrderOrWrittenTwiceAreOnlySorted) {
  const std::vector<GnssFix> sound = eastwards(100, 1, [](int /*second*/) { return 12; }).gnss;
  std::vector<GnssFix> swapped = sound;
  std::rotate(swapped.begin(), swapped.begin() + 60, swapped.end());
  std::vector<GnssFix> twice = sound;
  twice.insert(twice.begin() + 50, sound.begin() + 30, sound.begin() + 50);
  for (std::vector<GnssFix> fixes : {swapped, twice}) {
    Warnings warnings;
    put_in_order(fixes, "track.csv", warnings);
    EXPECT_EQ(stamps_of(fixes), stamps_of(sound));
    EXPECT_TRUE(warnings.findings.empty());
  }
}

TEST(DrivenParts, ALongStayIsAPauseAndAShortOneIsNot) {
  const auto with_stay = [](int stay_s) {
    return eastwards(stay_s + 200, 1,
                     [=](int second) { return second < 100 || second >= 100 + stay_s ? 10 : 0; });
  };
  Recording red_light = with_stay(300);
  EXPECT_TRUE(pause_long_stays(red_light).empty());
  Recording parked = with_stay(7200);
  const std::vector<TimeSpan> pauses = pause_long_stays(parked);
  ASSERT_EQ(pauses.size(), 1);
  EXPECT_GT(pauses[0].from_ns, kDriveStartNs + to_nanoseconds(130));
  EXPECT_LT(pauses[0].to_ns, kDriveStartNs + to_nanoseconds(7270));
  EXPECT_LT(parked.gnss.size(), 340);
}

TEST(DrivenParts, AFlightIsLeftOutAndItsEndsOnTheGroundStay) {
  Recording recording =
      eastwards(300, 1, [](int second) { return second < 100 || second >= 200 ? 20 : 230; });
  leave_out_flights(recording);
  EXPECT_EQ(recording.gnss.size(), 200);
  EXPECT_EQ(recording.warnings.findings.at(0).code, "too_fast");
}

TEST(DrivenParts, MoreThanAMonthOfDrivingIsRefusedButNotAMonthOfALogger) {
  const auto on_the_road = [](int hours_a_day) {
    Recording recording =
        eastwards(35 * 86'400, 60, [=](int second) { return second % 86'400 < 3600 * hours_a_day ? 10 : 0; });
    pause_long_stays(recording);
    return input_error_of([&] { refuse_overlong(recording); });
  };
  EXPECT_EQ(on_the_road(6), "");
  EXPECT_THAT(on_the_road(12), testing::HasSubstr("wayfix batch"));
}

}  // namespace
}  // namespace wayfix
