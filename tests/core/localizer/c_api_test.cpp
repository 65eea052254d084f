#include <gtest/gtest.h>
#include <array>
#include <memory>

#include "core/localizer/circle.hpp"
#include "core/tracking/scene.hpp"

#include "wayfix/wayfix.h"

namespace wayfix {

namespace {

using Handle = std::unique_ptr<wayfix_localizer, decltype(&wayfix_free)>;

TEST(CApi, FollowsADriveOnARoad) {
  const Handle handle(wayfix_new(), wayfix_free);
  std::vector<std::int64_t> ids;
  std::vector<double> degrees;
  for (std::int64_t second = -5; second < 30; ++second) {
    const Geodetic place = circle::place_at(second * 1'000'000'000);
    ids.push_back(second + 10);
    degrees.insert(degrees.end(), {place.latitude_deg, place.longitude_deg});
  }
  EXPECT_EQ(wayfix_add_way(handle.get(), 6, "highway=footway", 35, ids.data(), degrees.data()), 0);
  EXPECT_EQ(
      wayfix_add_way(handle.get(), 7, "lanes=1\nhighway=primary\noneway=yes", 35, ids.data(), degrees.data()),
      1);
  ASSERT_EQ(wayfix_start(handle.get(), 0), WAYFIX_OK);
  for (std::int64_t time_ns = 0; time_ns <= 20'000'000'000; time_ns += circle::kImuStepNs) {
    const ImuSample imu = circle::imu_at(time_ns);
    const Geodetic place = circle::place_at(time_ns);
    ASSERT_EQ(wayfix_push_imu(handle.get(), time_ns, imu.gyro_rad_s.data(), imu.accel_m_s2.data()),
              WAYFIX_OK);
    if (time_ns % 1'000'000'000 == 0)
      wayfix_push_gnss(handle.get(), time_ns, place.latitude_deg, place.longitude_deg, NAN, 2, 10, NAN);
  }
  ASSERT_EQ(wayfix_finish(handle.get()), WAYFIX_OK);
  wayfix_estimate last{};
  int count = 0;
  while (wayfix_poll(handle.get(), &last) == 1) ++count;
  EXPECT_EQ(count, 201);
  EXPECT_EQ(last.way_id, 7);
  EXPECT_EQ(last.status, WAYFIX_TRACKING);
  EXPECT_LT(enu_offset({last.latitude_deg, last.longitude_deg}, circle::place_at(last.timestamp_ns))
                .head<2>()
                .norm(),
            1.5);
  EXPECT_NEAR(last.velocity_enu_m_s[1], circle::kSpeedMps * std::sin(2.0), 0.5);
}

TEST(CApi, AnOutageIsAFinding) {
  const Handle handle(wayfix_new(), wayfix_free);
  ASSERT_EQ(wayfix_start(handle.get(), WAYFIX_NO_THREADS), WAYFIX_OK);
  for (const std::int64_t second : {0, 1, 2, 3, 20, 21, 22}) {
    const Geodetic place = circle::place_at(second * 1'000'000'000);
    wayfix_push_gnss(handle.get(), second * 1'000'000'000, place.latitude_deg, place.longitude_deg, NAN, 2,
                     NAN, NAN);
  }
  wayfix_finish(handle.get());
  EXPECT_EQ(wayfix_findings(handle.get(), nullptr, 0), 1);
  wayfix_finding finding{};
  ASSERT_EQ(wayfix_findings(handle.get(), &finding, 1), 1);
  EXPECT_STREQ(finding.code, "outage");
  EXPECT_EQ(finding.to_ns, 20'000'000'000);
  EXPECT_STREQ(finding.text, "From 3 s to 20 s, there was no GNSS fix.");
}

TEST(CApi, ARoadThatIsAddedOnTheWayGivesItsNameAndItsLane) {
  const Handle handle(wayfix_new(), wayfix_free);
  ASSERT_EQ(wayfix_start(handle.get(), 0), WAYFIX_OK);
  std::string name;
  while (name.size() < 140) name += "ß";
  const std::array<std::int64_t, 2> ids{1, 2};
  const std::array degrees{47.99, 11.0, 48.01, 11.0};
  for (int second = 0; second < 20; ++second) {
    if (second == 5)
      wayfix_add_way(handle.get(), 7, ("highway=primary\noneway=yes\nlanes=1\nname=" + name).c_str(), 2,
                     ids.data(), degrees.data());
    wayfix_push_gnss(handle.get(), second * 1'000'000'000LL, 48 + second * 1e-4, 11, 500, 3, 11.1, 0);
  }
  EXPECT_EQ(wayfix_push_speed(handle.get(), 15'000'000'000, 11), WAYFIX_REFUSED);
  EXPECT_EQ(wayfix_refusal(), WAYFIX_TOO_OLD);
  EXPECT_NE(std::string(wayfix_refusal_text()).find("too old"), std::string::npos);
  wayfix_finish(handle.get());
  wayfix_estimate now{};
  wayfix_details details{};
  ASSERT_EQ(wayfix_latest_details(handle.get(), &now, &details), 1);
  EXPECT_EQ(details.road_name, name.substr(0, 126));
  EXPECT_EQ(std::pair(details.lane, details.lanes), (std::pair<std::int64_t, std::int64_t>(1, 1)));
  EXPECT_NEAR(std::remainder(details.heading_deg, 360), 0, 3);
  EXPECT_NEAR(details.covariance_m2[3], square(details.sigma_along_m), 0.05);
  wayfix_counts counts{};
  wayfix_get_counts(handle.get(), &counts);
  EXPECT_EQ(std::pair(counts.used_samples, counts.late_samples),
            (std::pair<std::int64_t, std::int64_t>(20, 1)));
  EXPECT_GE(std::string(wayfix_version()), "0.1.0");
}

// The phone app reads these structs by their offsets.
static_assert(sizeof(wayfix_estimate) == 8 * 14 && sizeof(wayfix_details) == 8 * 26 &&
              sizeof(wayfix_line) == 4 * 35);

TEST(CApi, AStereoRigMeasuresItsSpeedAlongAWall) {
  constexpr double kFocalPx = 200;
  constexpr double kWallM = 5;
  constexpr double kSpeedMps = 2;
  const Handle handle(wayfix_new(), wayfix_free);
  const std::array<double, 5> no_distortion{};
  const std::array<double, 12> baseline{1, 0, 0, -0.3, 0, 1, 0, 0, 0, 0, 1, 0};
  for (int i = 0; i < 2; ++i)
    wayfix_add_camera(handle.get(), 240, 160, kFocalPx, kFocalPx, 119.5, 79.5, no_distortion.data());
  wayfix_set_cam1_from_cam0(handle.get(), baseline.data());
  ASSERT_EQ(wayfix_start(handle.get(), WAYFIX_NO_THREADS), WAYFIX_OK);
  const Image wall = image_of(400, 160, texture_at);
  const auto seen_from = [&](double x_m) {
    return wall.pixels.data() + std::lround(x_m * kFocalPx / kWallM);
  };
  for (int i = 0; i < 15; ++i) {
    const double x_m = kSpeedMps * i / 10;
    ASSERT_EQ(
        wayfix_push_frame(handle.get(), i * 100'000'000LL, seen_from(x_m), seen_from(x_m + 0.3), wall.width),
        WAYFIX_OK);
  }
  wayfix_estimate now{};
  ASSERT_EQ(wayfix_latest(handle.get(), &now), 1);
  EXPECT_TRUE(std::isnan(now.latitude_deg));
  EXPECT_NEAR(Vector3d(now.velocity_enu_m_s).norm(), kSpeedMps, 0.1);
  std::array<float, 30> triples{};
  EXPECT_EQ(wayfix_features(handle.get(), triples.data(), 10), 10);
  wayfix_calibration calibration{};
  ASSERT_EQ(wayfix_get_calibration(handle.get(), &calibration), WAYFIX_OK);
  EXPECT_EQ(calibration.fx, kFocalPx);
  EXPECT_TRUE(std::isnan(calibration.cam0_from_imu[0]));
}

TEST(CApi, MistakesAreNamedAndThrowNothing) {
  const Handle handle(wayfix_new(), wayfix_free);
  const auto expect_error = [](int result, const std::string& words) {
    EXPECT_EQ(result, WAYFIX_ERROR);
    EXPECT_NE(std::string(wayfix_error()).find(words), std::string::npos) << wayfix_error();
  };
  const std::array<double, 12> zeros{};
  expect_error(wayfix_start(nullptr, 0), "null");
  expect_error(wayfix_push_speed(handle.get(), 0, 1), "wayfix_start first");
  expect_error(wayfix_set_cam0_from_imu(handle.get(), zeros.data()), "no rotation");
  wayfix_set_camera_height(handle.get(), -1);
  expect_error(wayfix_start(handle.get(), 0), "height");
  wayfix_set_camera_height(handle.get(), 1.4);
  ASSERT_EQ(wayfix_start(handle.get(), 0), WAYFIX_OK);
  expect_error(wayfix_set_camera_height(handle.get(), 1), "before wayfix_start");
  expect_error(wayfix_push_imu(handle.get(), 0, nullptr, nullptr), "null");
  expect_error(wayfix_push_frame(handle.get(), 0, nullptr, nullptr, 0), "no camera");
  EXPECT_EQ(wayfix_push_speed(handle.get(), 0, NAN), WAYFIX_REFUSED);
}

}  // namespace

}  // namespace wayfix
