#include <gtest/gtest.h>

#include <utility>
#include "pipeline/places/bundle.hpp"
#include "pipeline/places/facades.hpp"
#include "pipeline/places/loop_graph.hpp"
#include "pipeline/places/panorama.hpp"
#include "pipeline/places/pose_solvers.hpp"
#include "pipeline/places/rough_views.hpp"
#include "support/properties.hpp"

namespace wayfix {
namespace {

TEST(PoseSolvers, ResectionFindsAnyPoseAmongOutliers) {
  for_all([] {
    const Pose truth{exp_rotation(any_vector(1.5)), any_vector(20)};
    Random random(any_integer(0, 1000), 0);
    std::vector<PointRay> pairs;
    for (int i = 0; i < 40; ++i) {
      const Vector3d seen(random.uniform(-8, 8), random.uniform(-4, 4), random.uniform(8, 40));
      pairs.push_back(
          {truth * seen, seen.hnormalized() + Vector2d::Constant(i % 4 == 0 ? random.uniform(0.1, 0.3) : 0)});
    }
    const std::optional<Resection> found = resect(pairs, 1e-3);
    return found && found->inliers.size() == 30 &&
           (found->T_world_cam.translation - truth.translation).norm() < 1e-4;
  });
}

TEST(PoseSolvers, TriangulationGivesThePointOrNothingWithoutParallax) {
  for_all([] {
    const Vector3d point = any_vector(5) + Vector3d(0, 0, 15);
    const Pose second{exp_rotation(any_vector(0.2)), {any_number(1, 3), 0, 0}};
    const PosedRay first{Pose(), point.hnormalized()};
    const std::optional<Vector3d> found =
        triangulate({first, {second, (second.inverse() * point).hnormalized()}}, 0.01, 1e-6);
    return found && found->isApprox(point, 1e-8) && !triangulate({first, first}, 0.01, 1);
  });
}

TEST(Matching, ATwinElsewhereInThePictureIsDropped) {
  const ImageFeatures first = Facades().seen_from({camera_attitude(0)});
  ImageFeatures second = first;
  second.rays[7] = -second.rays[7];
  const std::vector<Match> matches = match_features(first, second);
  EXPECT_GT(matches.size(), first.rays.size() - 4);
  EXPECT_TRUE(std::none_of(matches.begin(), matches.end(), [](const Match& match) {
    return match.first == 7 || match.first != match.second;
  }));
}

TEST(RoughViews, FreePosesAverageTheirErrorsAndFixedOnesAreTakenAsGiven) {
  const Facades street;
  const Geodetic origin{48, 8, 0};
  const Pose truth{camera_attitude(0.05, 0.02), {0.7, 14, -0.5}};
  for (const RoughPoses poses : {RoughPoses::kFree, RoughPoses::kFixed}) {
    // Errors that add up to nothing, and neither turn nor stretch the whole.
    const std::array<double, 4> errors{0.6, -0.6, -0.6, 0.6};
    std::vector<View> views;
    std::vector<const View*> photos;
    views.reserve(errors.size());
    for (int i = 0; i < 4; ++i) {
      const Vector3d at(0, 10.0 * i, 0);
      photos.push_back(&views.emplace_back(
          View{View::Kind::kPhoto, "",
               moved(origin, at + Vector3d(1, 1, 0) * (poses == RoughPoses::kFree ? errors[i] : 0)), true,
               camera_attitude(0), 0.7, 0.03, 0.03, street.seen_from({camera_attitude(0), at})}));
    }
    const PoseFix fix = locate_among(street.seen_from(truth), photos, poses).fix.value();
    EXPECT_LT((enu_offset(origin, fix.position) - truth.translation).norm(), 0.02);
    EXPECT_NEAR(std::sqrt(fix.covariance_m2(0, 0)), 0.36, 0.03);
    // Whichever photo is 25 m out is left out, and the others' errors no longer cancel.
    for (View& view : views) {
      const Geodetic given = std::exchange(view.position, moved(view.position, {25, 0, 0}));
      const PoseFix by_others = locate_among(street.seen_from(truth), photos, poses).fix.value();
      EXPECT_LT((enu_offset(origin, by_others.position) - truth.translation).norm(),
                poses == RoughPoses::kFree ? std::hypot(0.6, 0.6) : 0.02);
      view.position = given;
    }
  }
}

TEST(RoughViews, WhereTwoSetsOfPhotosEachFitAndDisagreeTheDoubtReachesBoth) {
  const Facades street;
  const Geodetic origin{48, 8, 0};
  const Pose truth{camera_attitude(0), {0.5, 14, -0.5}};
  // As in a row of like houses: the first two photos, which share most, put the query at 18 m, and the last
  // three at 14.
  std::vector<View> views;
  std::vector<const View*> photos;
  views.reserve(4);
  for (const auto& [seen_m, stated_m] : {std::pair(20.0, 30.0), {10, 10}, {5, 5}, {0, 0}}) {
    ImageFeatures own = street.seen_from({camera_attitude(0), {0, seen_m, 0}});
    for (std::size_t i = 0; seen_m < 10 && i < own.rays.size(); i += 3) own.descriptors[i] = {};
    photos.push_back(&views.emplace_back(View{View::Kind::kPhoto, "", moved(origin, {0, stated_m, 0}), true,
                                              camera_attitude(0), 0.2, 0.03, 0.03, own}));
  }
  const PoseFix fix = locate_among(street.seen_from(truth), photos, RoughPoses::kFree).fix.value();
  EXPECT_NEAR(enu_offset(origin, fix.position).y(), 14, 0.05);
  EXPECT_NEAR(std::sqrt(fix.covariance_m2(1, 1)), 2, 0.1);
}

TEST(Bundle, ItsCovarianceIsThePriorsWhereThePicturesAreFirmAndGrowsAsTheyLoosen) {
  const Facades street;
  const auto variance_with = [&](double focal_px) {
    Bundle bundle;
    for (const double north_m : {5.0, 0.0, 10.0}) {
      const Pose pose{camera_attitude(0), {0, north_m, 0}};
      bundle.stations.push_back({pose, Bundle::Prior{pose, Vector3d::Constant(1), Vector3d::Constant(0.1)}});
    }
    bundle.stations[0].prior.reset();
    for (const Vector3d& point : street.points) {
      if (point.y() < 70) continue;
      Bundle::Point& own = bundle.points.emplace_back(Bundle::Point{{}, point});
      for (std::size_t i = 0; i < 3; ++i)
        own.sights.push_back(
            {i, 0, (bundle.stations[i].T_world_cam.inverse() * point).hnormalized(), focal_px});
    }
    return bundle.covariance_of(0, 3)(1, 1);
  };
  // Halfway between two positions that are each known to a metre.
  EXPECT_NEAR(variance_with(1e4), 0.5, 0.01);
  EXPECT_GT(variance_with(50), 0.7);
}

TEST(RoughViews, BetweenTwoPhotosThatShareNoPointTheDoubtSpansTheWayBetweenThem) {
  const Facades street;
  const Geodetic origin{48, 8, 0};
  const Pose truth{camera_attitude(0), {0, 7, 0}};
  std::vector<View> views;
  views.reserve(2);
  for (const int half : {0, 1}) {
    const Vector3d at(0, 20.0 * half, 0);
    ImageFeatures own = street.seen_from({camera_attitude(0), at});
    // Each keeps the descriptors of one side of the street.
    for (std::size_t i = 0; i < own.rays.size(); ++i) {
      if ((own.rays[i].x() > 0) == (half == 1)) own.descriptors[i] = {};
    }
    views.push_back(
        {View::Kind::kPhoto, "", moved(origin, at), true, camera_attitude(0), 0.7, 0.3, 0.03, own});
  }
  const PoseFix fix =
      locate_among(street.seen_from(truth), {views.data(), &views[1]}, RoughPoses::kFree).fix.value();
  EXPECT_NEAR(enu_offset(origin, fix.position).x(), 0, 0.1);
  EXPECT_NEAR(enu_offset(origin, fix.position).y(), 10, 0.5);
  EXPECT_NEAR(std::sqrt(fix.covariance_m2(1, 1)), 20 / std::sqrt(12), 0.2);
  EXPECT_LT(std::sqrt(fix.covariance_m2(0, 0)), 1);
}

TEST(Panorama, AViewShowsWhatLiesAlongItsAxis) {
  Image panorama{512, 256, std::vector<std::uint8_t>(512 * 256)};
  for_all([&] {
    const Eigen::Vector2i pixel(any_integer(2, 509), any_integer(60, 200));
    std::fill(panorama.pixels.begin(), panorama.pixels.end(), 0);
    panorama.pixels[pixel.y() * 512 + pixel.x()] = 255;
    const Quaterniond aim =
        Quaterniond::FromTwoVectors(Vector3d::UnitZ(), panorama_direction(pixel.cast<double>(), 512, 256));
    return rectilinear_view(panorama, aim, camera_from_view(9, 9, 10)).pixels[40] > 250;
  });
  EXPECT_NEAR(heading_of(camera_attitude(1, 0.2, 0.1)), 1, 1e-12);
  EXPECT_NEAR((camera_attitude(1, 0.2) * Vector3d::UnitZ()).z(), std::sin(0.2), 1e-12);
}

TEST(LoopGraph, ClosesACircleWhoseScaleDrifted) {
  constexpr int kCount = 200;
  const Pose step{yaw_rotation(2 * kPi / kCount), {5, 0, 0}};
  std::vector<Pose> truth(1);
  std::vector<Pose> drifted(1);
  for (int i = 0; i < kCount; ++i) {
    truth.push_back(truth.back() * step);
    drifted.push_back(drifted.back() *
                      Pose{step.rotation, step.translation * std::exp(0.1 * (i - kCount / 2.0) / kCount)});
  }
  const std::vector<ScaledPose> closed =
      close_loops(drifted, {{0, kCount, Pose(), std::exp(-0.1)}}, 2e-3, {});
  EXPECT_GT(drifted.back().translation.norm(), 15);
  EXPECT_LT(closed.back().pose.translation.norm(), 0.2);
  EXPECT_LT((closed[kCount / 2].pose.translation - truth[kCount / 2].translation).norm(), 1.5);
}

}  // namespace

}  // namespace wayfix
