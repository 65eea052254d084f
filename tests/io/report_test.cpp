#include "pipeline/report/report.hpp"

#include <nlohmann/json.hpp>
#include "apps/cli/progress.hpp"
#include "core/geometry/earth.hpp"
#include "core/roads/tiles.hpp"
#include "io/writers/track_writers.hpp"
#include "pipeline/report/opening.hpp"
#include "pipeline/report/report_data.hpp"
#include "pipeline/report/troubles.hpp"
#include "support/device_samples.hpp"
#include "support/files.hpp"

namespace wayfix {
namespace {

// 1 km north at 10 m/s, stretched and shifted.
std::vector<Estimate> northwards(double stretch, double east_m) {
  std::vector<Estimate> rows;
  for (std::int64_t i = 0; i <= 1000; ++i) {
    const Geodetic place = LocalFrame({48, 8, 0}).to_geodetic({east_m, static_cast<double>(i) * stretch, 0});
    rows.push_back({i * 100'000'000, place, Quaterniond::Identity(), 10, 5, 7, Status::kTracking});
  }
  return rows;
}

TEST(Evaluation, SeparatesOffsetFromScale) {
  const Evaluation shifted =
      evaluate(trajectory_of(northwards(1, 0)), trajectory_of(northwards(1, 3))).value();
  EXPECT_NEAR(shifted.unaligned.value().rmse_m, 3, 1e-3);
  EXPECT_NEAR(shifted.ate_se3.rmse_m, 0, 1e-3);
  EXPECT_EQ(shifted.inside_radius, 1);
  const Evaluation stretched =
      evaluate(trajectory_of(northwards(1, 0)), trajectory_of(northwards(1.02, 0))).value();
  EXPECT_NEAR(stretched.ate_se3.rmse_m, 20 / std::sqrt(12), 0.01);
  EXPECT_NEAR(stretched.ate_sim3.rmse_m, 0, 1e-3);
  EXPECT_NEAR(stretched.scale, 1.02, 1e-6);
  EXPECT_NEAR(stretched.relative.value().rmse_m, 0.2, 1e-3);
  EXPECT_NEAR(stretched.drift_percent.value(), 2, 0.02);
  EXPECT_NEAR(stretched.max_jump_m, 0.02, 1e-4);
  EXPECT_FALSE(evaluate(trajectory_of(northwards(1, 0)), trajectory_of(northwards(1, 0)), 101));
}

TEST(Report, NamesStayText) {
  RunResult result;
  result.name = "<script>alert(1)</script>";
  result.warnings = {"<img src=x>"};
  result.live = result.hindsight.smoothed = northwards(1, 0);
  const std::string html = report_html(result);
  EXPECT_THAT(html, testing::Not(testing::HasSubstr("<script>alert")));
  EXPECT_THAT(html, testing::Not(testing::HasSubstr("<img src=x")));
  EXPECT_THAT(html, testing::HasSubstr("1.00 km in 100 s"));
}

TEST(Report, OpensWithWhenAndWhereAndDrawsNothingThroughAGap) {
  RunResult result;
  result.live = northwards(1, 0);
  for (Estimate& row : result.live) {
    row.timestamp_ns += kSampleStartNs;
    if (std::abs(row.timestamp_ns - kSampleStartNs - 50'000'000'000) > 20'000'000'000)
      result.fixes.push_back({row.timestamp_ns, row.position.value()});
  }
  result.hindsight.smoothed = result.live;
  result.hindsight.route = {{kSampleStartNs, result.live.back().timestamp_ns, 7, "High Street"}};
  result.why_no_lane = "No lane.";
  EXPECT_THAT(
      opening_text(result),
      testing::AllOf(testing::StartsWith("On 2024-05-13, from 10:00:00 to 10:01:40 UTC, the vehicle drove "
                                         "1.00 km in 100 s, from High Street (48.00000, 8.00000)"),
                     testing::EndsWith("No lane.")));
  const nlohmann::json speeds = report_data(result).at("plots").at(1).at("series").at(1);
  ASSERT_EQ(speeds.at("name"), "gnss");
  int breaks = 0;
  for (const nlohmann::json& point : speeds.at("points")) {
    if (std::abs(point[0].get<double>() - 50) >= 20) continue;
    EXPECT_TRUE(point[1].is_null());
    ++breaks;
  }
  EXPECT_EQ(breaks, 2);
}

TEST(TrackWriters, StateEachHeightInItsOwnDatumAndNoZoneThatIsNotKnown) {
  const std::vector<Estimate> rows{northwards(1, 0)[0]};
  EXPECT_THAT(track_gpx(rows, false, {0, 47}), testing::HasSubstr("<ele>0.00</ele>"));
  EXPECT_THAT(track_geojson(rows, false, {0, 47}), testing::HasSubstr("48.00000000,47.00]"));
  EXPECT_THAT(track_gpx(rows, false, {std::nullopt, std::nullopt, false}),
              testing::HasSubstr("\"><time>1970-01-01T00:00:00.000</time>"));
}

TEST(Report, BlamesTheMapOnlyIfTheCarDrove) {
  for (const double speed_m_s : {0.0, 10.0}) {
    RunResult result;
    result.roads = std::make_shared<TiledRoads>(std::vector<Road>());
    result.live = northwards(speed_m_s / 10, 0);
    for (Estimate& row : result.live) {
      row.speed_m_s = speed_m_s;
      row.way_id.reset();
    }
    result.hindsight.smoothed = result.live;
    note_troubles(result, false);
    EXPECT_EQ(result.warnings.size(), speed_m_s > 0 ? 1 : 0);
  }
}

TEST(Report, AnHoursDriveStaysUnderTenMegabytes) {
  RunResult result;
  std::vector<Road> roads;
  for (std::int64_t i = 0; i < 3600 * 30; ++i) {
    const Geodetic place{48.123456789 + static_cast<double>(i) * 4.1234e-6, -108.123456789, 0};
    result.live.push_back(
        {i * 33'333'333, place, Quaterniond::Identity(), 13.7654, 2.3456, 7, Status::kTracking});
    result.fixes.push_back({i * 33'333'333, place});
    result.feature_counts.push_back({i * 33'333'333, 300, 20});
    roads.push_back({i,
                     {{1, place.latitude_deg, place.longitude_deg},
                      {2, place.latitude_deg, place.longitude_deg + 1e-3}}});
  }
  result.hindsight.smoothed = result.live;
  result.truth = trajectory_of(result.live);
  result.roads = std::make_shared<TiledRoads>(roads);
  result.sample_frames.assign(6, {{0, std::vector<Feature>(800)}, 720, 720, std::string(250'000, 'x')});
  EXPECT_LT(report_html(result).size(), 10'000'000);
}

TEST(TrackWriters, ARowHasTheFixedColumns) {
  EXPECT_EQ(
      estimates_csv({{5}, northwards(1, 0)[0]}),
      "timestamp_ns,latitude,longitude,altitude,qw,qx,qy,qz,speed,radius_95,way_id,status,heading,sigma_"
      "along,sigma_across,lane,lanes,lane_probability,lane_change\n"
      "5,,,,,,,,0.000,,,searching,,,,,,,\n"
      "0,48.000000000,8.000000000,0.000,1.0000000,0.0000000,0.0000000,0.0000000,10.000,5.00,7,tracking,,,,,,"
      ",\n");
}

TEST(Progress, TellsTheTimeLeft) {
  EXPECT_THAT(progress_line("run", 0.25, 30), testing::EndsWith(" 25%  1:30 left"));
}

}  // namespace
}  // namespace wayfix
