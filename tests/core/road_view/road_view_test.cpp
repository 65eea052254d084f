#include "core/road_view/road_view.hpp"

#include <gtest/gtest.h>

#include "core/geometry/statistics.hpp"
#include "support/properties.hpp"

namespace wayfix {
namespace {

constexpr double kHeightM = 1.3;
constexpr double kLaneM = 3.6;
constexpr int kBonnetRow = 200;

// Bare asphalt between a solid line and a dashed one, with another lane to its right, above a bonnet with a
// pattern of its own.
double grey_of_road(double right_m, double ahead_m, double pixel_m, bool has_clutter) {
  const auto paint = [&](double at_m) {
    return std::clamp(0.5 + (0.08 - std::abs(right_m - at_m)) / pixel_m, 0.0, 1.0);
  };
  const double dash = std::clamp(0.5 + (2 - std::abs(std::fmod(ahead_m, 9) - 4.5)) / 0.3, 0.0, 1.0);
  // In the lane's middle are a tar seam and, now and then, an arrow.
  const double arrow = std::abs(std::fmod(ahead_m, 45) - 35) < 2.5 ? paint(0.3) : 0;
  return 80 + 100 * (paint(-1.5) + dash * paint(kLaneM - 1.5) + paint(2 * kLaneM - 1.5) +
                     (has_clutter ? arrow - 0.5 * paint(-0.5) : 0));
}

struct Windscreen {
  Camera camera = camera_from_view(320, 240, 60);
  Quaterniond R_road_cam = exp_rotation({-0.06, 0.04, 0});
  bool has_paint = true;
  bool has_clutter = false;
  /// Of the path, to the right, and the distance to the right so far.
  double slope = 0;
  double right_m = 0;
  std::vector<OwnLane::Side> crossings;
  FeatureTracker tracker{camera};
  RoadView view;

  [[nodiscard]] std::shared_ptr<Pyramid> picture(double driven_m) const {
    std::vector<std::uint8_t> pixels;
    const Matrix3d rotation = R_road_cam.toRotationMatrix();
    for (int y = 0; y < camera.height; ++y) {
      for (int x = 0; x < camera.width; ++x) {
        const Vector3d ray = rotation * Vector3d((x - camera.cx) / camera.fx, (y - camera.cy) / camera.fy, 1);
        const double range_m = kHeightM / ray.y();
        const double road = ray.y() > 0.01 && has_paint
                                ? grey_of_road(right_m + range_m * (ray.x() + slope * ray.z()),
                                               driven_m + range_m * ray.z(), range_m / camera.fx, has_clutter)
                                : 80;
        pixels.push_back(static_cast<std::uint8_t>(y >= kBonnetRow ? 40 + 30 * (y / 4 % 2) : road));
      }
    }
    auto pyramid = std::make_shared<Pyramid>();
    pyramid->build({pixels.data(), camera.width, camera.height, camera.width});
    return pyramid;
  }

  /// The speeds measured in the last second, in m/s.
  std::vector<double> drive(double speed_m_s, double rate_hz, double duration_s) {
    std::vector<double> speeds;
    for (int frame = 0; frame < duration_s * rate_hz; ++frame) {
      tracker.follow(picture(speed_m_s * frame / rate_hz), Pose(), std::nullopt);
      view.look(tracker, 1 / rate_hz, Vector3d::UnitY());
      right_m += slope * speed_m_s / rate_hz;
      if (const auto& side = view.crossed()) crossings.push_back(*side);
      if (const auto& speed = view.speed(); speed && frame >= (duration_s - 1) * rate_hz)
        speeds.push_back(speed->heights_per_s * kHeightM);
    }
    return speeds;
  }
};

TEST(RoadView, FindsTheRoadItsLaneAndItsSpeedFromDashesAlone) {
  for (const auto& [speed_m_s, rate_hz] :
       {std::pair(2.0, 10.0), std::pair(12.0, 60.0), std::pair(30.0, 25.0), std::pair(45.0, 15.0)}) {
    SCOPED_TRACE(speed_m_s);
    Windscreen screen;
    const std::vector<double> speeds = screen.drive(speed_m_s, rate_hz, 2.5);
    ASSERT_GT(static_cast<double>(speeds.size()), 0.7 * rate_hz);
    EXPECT_NEAR(median(speeds) / speed_m_s, 1, 0.05);
    EXPECT_LT((screen.R_road_cam * screen.view.ahead().value()).head<2>().norm(), 0.2 * kDegree);
    EXPECT_NEAR(screen.view.lane().width().value() * kHeightM, kLaneM, 0.1);
  }
}

TEST(RoadView, GivesNoSpeedWhereNothingMovesOrNothingShows) {
  Windscreen standing;
  EXPECT_TRUE(standing.drive(0, 10, 2).empty());
  Windscreen bare;
  EXPECT_FALSE(bare.drive(20, 15, 1.5).empty());
  bare.has_paint = false;
  EXPECT_TRUE(bare.drive(20, 15, 1.5).empty());
  EXPECT_TRUE(bare.view.lane().ids().empty());
}

TEST(RoadView, TellsTheLinesTheirKindsAndACrossingAmongArrowsAndSeams) {
  Windscreen screen;
  screen.has_clutter = true;
  const OwnLane& lane = screen.view.lane();
  const auto expect_line = [](const OwnLane::Line& line, double right_m, bool is_solid) {
    EXPECT_NEAR(line.value().place * kHeightM, right_m, 0.12);
    EXPECT_EQ(line.value().pattern.is_solid(), is_solid);
  };
  screen.drive(18, 15, 5);
  expect_line(lane.line(OwnLane::kLeft), -1.5, true);
  expect_line(lane.line(OwnLane::kRight), kLaneM - 1.5, false);
  expect_line(lane.next_line(OwnLane::kRight), 2 * kLaneM - 1.5, true);
  EXPECT_FALSE(lane.next_line(OwnLane::kLeft));
  EXPECT_TRUE(screen.crossings.empty());

  screen.slope = kLaneM / 90;
  screen.drive(18, 15, 5);
  screen.slope = 0;
  screen.drive(18, 15, 2);
  EXPECT_EQ(screen.crossings, std::vector{OwnLane::kRight});
  expect_line(lane.line(OwnLane::kLeft), -1.5, false);
  expect_line(lane.line(OwnLane::kRight), kLaneM - 1.5, true);
}

TEST(RoadShape, StraighteningUndoesAnyShape) {
  for_all([] {
    const RoadShape shape{any_vector(1.5).cwiseProduct(usual_shape_sigmas())};
    const double place = any_number(-4, 4);
    const double ahead = any_number(2, 16);
    const PaintMark mark{static_cast<float>(shape.right(place, ahead)), static_cast<float>(ahead)};
    return std::abs(shape.straighten(mark).first - place) < 1e-4;
  });
}

TEST(FrameTurn, FindsAnyTurnAmongDepthsAndTraffic) {
  for_all([] {
    const Vector3d turn = any_vector(0.008);
    const Vector2d vanishing = any_vector(0.2).head<2>();
    Random random(any_integer(0, 1000), 0);
    std::vector<TrackFlow> flows;
    for (int i = 0; i < 150; ++i) {
      const Vector2d ray(random.uniform(-0.7, 0.7), random.uniform(-0.4, 0.4));
      const double stride_m = i % 5 == 0 ? -0.1 : 0.8;  // Every fifth point overtakes.
      const Vector3d point = Vector3d(ray.homogeneous()) * random.uniform(10, 200) -
                             stride_m * Vector3d(vanishing.homogeneous());
      flows.push_back({ray, (exp_rotation(-turn) * point).hnormalized()});
    }
    return (measure_turn(flows, vanishing, Vector3d::Zero(), 0.04, 500).turn - turn).norm() < 3e-4;
  });
}

TEST(TopView, ShowsEachPointOfTheRoadWhereItIsThroughAnyLens) {
  for_all([] {
    Camera camera = camera_from_view(160, 120, any_number(60, 100));
    camera.coefficients[0] = any_number(-0.1, 0);
    std::vector<std::uint8_t> columns(static_cast<std::size_t>(camera.width) * camera.height);
    for (std::size_t i = 0; i < columns.size(); ++i) columns[i] = static_cast<std::uint8_t>(i % camera.width);
    Pyramid image;
    image.build({columns.data(), camera.width, camera.height, camera.width});
    const Matrix3d axes =
        road_axes(any_vector(0.05).head<2>(), exp_rotation(any_vector(0.1)) * Vector3d::UnitY());
    const RoadGrid grid = grid_for(camera, axes);
    TopView view;
    view.sample(image, camera, axes, grid);
    const int row = any_integer(60, RoadGrid::kRows - 1);
    const int column = any_integer(60, 100);
    const Vector2d pixel =
        project(camera, axes * Vector3d(RoadGrid::right(column), 1, grid.ahead(row))).value();
    return view.seen(row, column) == 1 && std::abs(view.grey(row, column) - pixel.x()) < 0.6;
  });
}

}  // namespace
}  // namespace wayfix
