#include "pipeline/places/surveyed_views.hpp"

#include <gtest/gtest.h>
#include "pipeline/places/facades.hpp"
#include "pipeline/places/sightings.hpp"

namespace wayfix {
namespace {

constexpr Geodetic kStreetStart{48, 8, 0};

// It looks north, and its first features have points.
View surveyed_at(const Facades& street, double north_m, std::size_t points) {
  const Pose pose{camera_attitude(0), {0, north_m, 0}};
  View view{
      View::Kind::kSurveyed, "", moved(kStreetStart, pose.translation), true, pose.rotation, 0.02, 0.01, 0.01,
      street.seen_from(pose)};
  for (std::size_t i = 0; i < points; ++i) {
    const auto own =
        std::find(street.descriptors.begin(), street.descriptors.end(), view.features.descriptors[i]);
    view.points.push_back(pose.inverse() * street.points[own - street.descriptors.begin()]);
  }
  return view;
}

double error_m(const Located& found, const Pose& truth) {
  return (enu_offset(kStreetStart, found.fix.value().position) - truth.translation).norm();
}

TEST(Sightings, LinesAndAFewDepthsGiveAnyPoseAmongOutliers) {
  for_all([] {
    const Pose truth{exp_rotation(any_vector(0.1)), {any_number(-4, 4), any_number(-1, 1), any_number(2, 8)}};
    Random random(any_integer(0, 1000), 0);
    std::vector<ViewSighting> sightings;
    for (int i = 0; i < 60; ++i) {
      const Vector3d point(random.uniform(-12, 12), random.uniform(-6, 2), random.uniform(15, 40));
      sightings.push_back({Vector3d::Zero(), point / point.z(),
                           i < 8 ? std::optional(point.z()) : std::nullopt,
                           (truth.inverse() * point).hnormalized() + Vector2d::Constant(i < 2 ? 0.2 : 0)});
    }
    const Pose unit{truth.rotation * exp_rotation({0.002, -0.002, 0}), truth.translation.normalized()};
    const SightedPose found =
        fit_sightings(sightings, at_agreed_distance(sightings, unit, Vector3d::Zero(), 2e-3).value(), 2e-3);
    return std::count(found.fits.begin(), found.fits.end(), true) == 58 &&
           (found.T_world_cam.translation - truth.translation).norm() < 1e-3;
  });
}

TEST(SurveyedViews, AFewPointsLocateAQueryALaneToTheSideAndNoneDoNot) {
  const Facades street;
  const Pose truth{camera_attitude(0.1), {3.5, 8, 0}};
  const View few = surveyed_at(street, 0, 9);
  EXPECT_LT(error_m(locate_among_surveyed(street.seen_from(truth), {&few}), truth), 0.01);
  const View none = surveyed_at(street, 0, 0);
  const Located found = locate_among_surveyed(street.seen_from(truth), {&none});
  EXPECT_FALSE(found.fix);
  EXPECT_EQ(found.best_view.value().position.latitude_deg, none.position.latitude_deg);
}

TEST(SurveyedViews, AQueryBetweenTwoViewsWithNoPointsJoinsThem) {
  const Facades street;
  const Pose truth{camera_attitude(0), {0, 9, 0}};
  const View behind = surveyed_at(street, 0, 0);
  const View ahead = surveyed_at(street, 24, 0);
  EXPECT_LT(error_m(locate_among_surveyed(street.seen_from(truth), {&behind, &ahead}), truth), 0.01);
}

TEST(SurveyedViews, ThePointsOfALorryThatDroveAlongDoNotHoldTheQueryAtTheView) {
  const Facades street;
  const Pose truth{camera_attitude(0), {0, 6, 0}};
  View view = surveyed_at(street, 0, 30);
  ImageFeatures query = street.seen_from(truth);
  Random random(5, 0);
  for (int i = 0; i < 40; ++i) {
    const Vector3d point(random.uniform(-1.3, 1.3), random.uniform(-2, 1), random.uniform(6, 7));
    Descriptor descriptor;
    for (std::uint8_t& value : descriptor) value = static_cast<std::uint8_t>(random.below(16));
    view.points.insert(view.points.begin(), point);
    for (ImageFeatures* features : {&view.features, &query}) {
      features->rays.insert(features->rays.begin(), point.hnormalized());
      features->descriptors.insert(features->descriptors.begin(), descriptor);
    }
  }
  EXPECT_LT(error_m(locate_among_surveyed(query, {&view}), truth), 0.01);
}

TEST(SurveyedViews, FeaturesWithNoPointAreStored) {
  const View view = surveyed_at(Facades(), 0, 9);
  const View stored = decode_view(encode_view(view)).value();
  EXPECT_EQ(stored.features.descriptors, view.features.descriptors);
  ASSERT_EQ(stored.points.size(), 9);
  EXPECT_TRUE(stored.points[8].isApprox(view.points[8], 1e-6));
}

}  // namespace
}  // namespace wayfix
