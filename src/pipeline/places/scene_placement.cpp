#include "pipeline/places/scene_placement.hpp"

#include <ceres/autodiff_cost_function.h>
#include <ceres/rotation.h>
#include <Eigen/Cholesky>
#include <algorithm>
#include "pipeline/places/bundle.hpp"
#include "pipeline/places/least_squares.hpp"

namespace wayfix {
namespace {

// If all are of one sequence, what they share is left out here and is the map's error.
std::vector<Bundle::Prior> priors_of(const RoughScene& photos, double least_heading_sigma_rad) {
  const View& first = *photos[0].view;
  double span_m = 0;
  for (const MatchedPhoto& photo : photos)
    span_m = std::max(span_m, enu_offset(first.position, photo.view->position).head<2>().norm());
  const bool are_one_pass = std::all_of(photos.begin(), photos.end(), [&](const MatchedPhoto& photo) {
    return photo.view->sequence == first.sequence;
  });
  std::vector<Bundle::Prior> priors;
  for (const MatchedPhoto& photo : photos) {
    const View& view = *photo.view;
    const double sigma_m = are_one_pass ? own_sigma_m(view, span_m) : view.position_sigma_m;
    // A receiver's heights jump by metres where its positions do not.
    priors.push_back({{view.R_enu_cam, enu_offset(first.position, view.position)},
                      {sigma_m, sigma_m, view.position_sigma_m},
                      {view.tilt_sigma_rad, view.tilt_sigma_rad,
                       std::max(least_heading_sigma_rad, view.heading_sigma_rad)}});
  }
  return priors;
}

// Station 0 is the query.
Bundle bundle_of(const ImageFeatures& query, const RoughScene& photos) {
  Bundle bundle{{{Pose(), std::nullopt, true}}};
  std::map<int, Bundle::Point> tracks;
  for (const MatchedPhoto& photo : photos) {
    const ImageFeatures& own = photo.view->features;
    for (const Match& match : photo.matches) {
      std::vector<Bundle::Sight>& sights = tracks[match.first].sights;
      if (sights.empty()) sights.push_back({0, match.first, query.rays[match.first], query.focal_px});
      sights.push_back({bundle.stations.size(), match.second, own.rays[match.second], own.focal_px});
    }
    bundle.stations.push_back({photo.T_query_cam});
  }
  for (auto& [feature, point] : tracks) bundle.points.push_back(std::move(point));
  return bundle;
}

/// A station against its prior, once the scene has been moved, turned and grown about the query.
struct MovedPriorCost {
  PriorCost prior;
  Vector3d query;
  /// The station, from the query and in the world's axes.
  Pose station;

  template <class T>
  bool operator()(const T* change, T* residual) const {
    std::array<T, 4> wxyz;
    ceres::AngleAxisToQuaternion(change + 3, wxyz.data());
    const Eigen::Quaternion<T> turn(wxyz[0], wxyz[1], wxyz[2], wxyz[3]);
    const Eigen::Quaternion<T> rotation = turn * station.rotation.cast<T>();
    const Vector3<T> position =
        query.cast<T>() + Vector3<T>(change) + turn * station.translation.cast<T>() * ceres::exp(change[6]);
    return prior(rotation.coeffs().data(), position.data(), residual);
  }
};

// Moves the whole by the similarity that best fits the priors: a position, a turn and a scale
// about the query. Returns the covariance of those seven, or nothing if the scene does not fit.
std::optional<Eigen::Matrix<double, 7, 7>> lay_onto(Bundle& bundle,
                                                    const std::vector<Bundle::Prior>& priors) {
  // Two-view poses are rough, so this only spares the adjustment what is hopeless.
  constexpr double kMisfitPerPhoto = 100;
  constexpr int kIterations = 10;
  Vector3d own_mean = Vector3d::Zero();
  Vector3d given_mean = Vector3d::Zero();
  const auto count = static_cast<double>(priors.size());
  for (std::size_t i = 0; i < priors.size(); ++i) {
    own_mean += bundle.stations[i + 1].T_world_cam.translation / count;
    given_mean += priors[i].T_world_cam.translation / count;
  }
  Vector2d spreads = Vector2d::Constant(1e-12);
  for (std::size_t i = 0; i < priors.size(); ++i)
    spreads += Vector2d((bundle.stations[i + 1].T_world_cam.translation - own_mean).squaredNorm(),
                        (priors[i].T_world_cam.translation - given_mean).squaredNorm());
  double scale = std::sqrt(spreads.y() / spreads.x());
  Matrix3d products = Matrix3d::Zero();
  for (std::size_t i = 0; i < priors.size(); ++i) {
    const Pose& own = bundle.stations[i + 1].T_world_cam;
    const Matrix3d turn = (priors[i].T_world_cam.rotation * own.rotation.conjugate()).toRotationMatrix();
    products += (priors[i].T_world_cam.translation - given_mean) * scale *
                (own.translation - own_mean).transpose() / square(priors[i].position_sigma_m.x());
    products += priors[i]
                    .attitude_sigma_rad.reverse()
                    .cwiseAbs2()
                    .cwiseInverse()
                    .cwiseMin(Vector3d(1e9, 1 / square(priors[i].attitude_sigma_rad.z()), 1e9))
                    .asDiagonal() *
                turn;
  }
  Pose T_world_query{best_rotation(products)};
  T_world_query.translation = given_mean - T_world_query.rotation * own_mean * scale;

  Eigen::Matrix<double, 7, 1> change = decltype(change)::Zero();
  ceres::Problem problem;
  std::vector<ceres::ResidualBlockId> blocks;
  blocks.reserve(priors.size());
  for (std::size_t i = 0; i < priors.size(); ++i) {
    const Pose& own = bundle.stations[i + 1].T_world_cam;
    const Pose from_query{T_world_query.rotation * own.rotation,
                          T_world_query.rotation * own.translation * scale};
    blocks.push_back(
        problem.AddResidualBlock(new ceres::AutoDiffCostFunction<MovedPriorCost, 6, 7>(
                                     new MovedPriorCost{{priors[i]}, T_world_query.translation, from_query}),
                                 nullptr, change.data()));
  }
  solve_quietly(problem, ceres::DENSE_QR, kIterations);
  Eigen::Matrix<double, 7, 7> information = decltype(information)::Zero();
  double misfit = 0;
  for (const ceres::ResidualBlockId block : blocks) {
    Eigen::Matrix<double, 6, 1> residual;
    Eigen::Matrix<double, 6, 7, Eigen::RowMajor> jacobian;
    double* jacobians = jacobian.data();
    if (!problem.EvaluateResidualBlock(block, false, nullptr, residual.data(), &jacobians))
      return std::nullopt;
    information += jacobian.transpose() * jacobian;
    misfit += residual.squaredNorm();
  }
  if (!(misfit < kMisfitPerPhoto * count)) return std::nullopt;
  T_world_query = {exp_rotation(change.segment<3>(3)) * T_world_query.rotation,
                   T_world_query.translation + change.head<3>()};
  scale *= std::exp(change[6]);
  for (Bundle::Station& station : bundle.stations)
    station.T_world_cam =
        T_world_query * Pose{station.T_world_cam.rotation, station.T_world_cam.translation * scale};
  return information.ldlt().solve(decltype(information)::Identity());
}

// Twice the error of a match.
constexpr double kFittingPx = 3;

// Whether the adjusted photos are where they were said to be. An askew mounting turns all of them alike.
bool keeps_to_priors(const Bundle& bundle, const RoughScene& photos, bool may_be_askew) {
  // In squared sigmas. A photo has six errors, and those of real tags have long tails.
  constexpr double kMisfitPerPhoto = 16;
  double misfit = 0;
  Eigen::ArrayXd yaws(photos.size());
  Eigen::ArrayXd weights(photos.size());
  for (Eigen::Index i = 0; i < yaws.size(); ++i) {
    const Pose& pose = bundle.stations[i + 1].T_world_cam;
    const Bundle::Prior& prior = bundle.stations[i + 1].prior.value();
    const Vector3d turn = log_rotation(pose.rotation * prior.T_world_cam.rotation.conjugate());
    misfit += (pose.translation - prior.T_world_cam.translation)
                  .cwiseQuotient(prior.position_sigma_m)
                  .squaredNorm() +
              turn.cwiseQuotient(prior.attitude_sigma_rad).squaredNorm();
    yaws[i] = turn.z();
    weights[i] = 1 / square(2 * photos[i].view->heading_sigma_rad);
  }
  if (may_be_askew) misfit += (weights * (yaws - (weights * yaws).sum() / weights.sum()).square()).sum();
  return misfit < kMisfitPerPhoto * static_cast<double>(photos.size());
}

// How many of the photos' sights fit. None, if the priors have pulled a photo away from many of its points.
std::size_t fitting_sights(const Bundle& bundle) {
  constexpr double kLeastShare = 0.7;
  Eigen::ArrayXd all = Eigen::ArrayXd::Zero(std::ssize(bundle.stations));
  Eigen::ArrayXd fitting = all;
  for (const Bundle::Point& point : bundle.points) {
    if (!point.at) continue;
    for (const Bundle::Sight& sight : point.sights) {
      const auto station = static_cast<Eigen::Index>(sight.station);
      all[station] += 1;
      fitting[station] += bundle.error_px(point, sight) < kFittingPx ? 1 : 0;
    }
  }
  return (fitting > kLeastShare * all).all() ? static_cast<std::size_t>(fitting.sum() - fitting[0]) : 0;
}

}  // namespace

std::optional<PlacedScene> place_scene(const ImageFeatures& query, const RoughScene& scene, RoughPoses poses,
                                       bool may_be_askew) {
  // As a share. Photos that stand no farther apart than their errors give the scene no size.
  constexpr double kLoosestScale = 0.35;
  // For a lens that is known from its tags alone.
  constexpr double kOwnSigmaM = 0.1;
  constexpr double kAskewRad = 30 * kDegree;
  Bundle bundle = bundle_of(query, scene);
  if (bundle.triangulate_all(kLeastParallax, 6) < kFewestShared) return std::nullopt;
  const View& first = *scene[0].view;
  const std::vector<Bundle::Prior> priors = priors_of(scene, may_be_askew ? kAskewRad : 0);
  const auto laid = lay_onto(bundle, priors);
  if (!laid || !((*laid)(6, 6) < square(kLoosestScale))) return std::nullopt;

  bundle.stations[0].is_fixed = false;
  for (std::size_t i = 0; i < priors.size(); ++i) bundle.stations[i + 1].prior = priors[i];
  if (bundle.triangulate_all(kLeastParallax, 6) < kFewestShared) return std::nullopt;
  for (const Bundle::Loss loss : {Bundle::Loss::kCauchy, Bundle::Loss::kTukey}) bundle.adjust(loss, 12);
  const std::size_t sights = fitting_sights(bundle);
  if (sights == 0 || !keeps_to_priors(bundle, scene, may_be_askew)) return std::nullopt;
  const Eigen::Matrix<double, 6, 6> covariance = bundle.covariance_of(0, kFittingPx);
  if (!(covariance.diagonal().array() > 0).all()) return std::nullopt;
  const Vector3d freely = bundle.stations[0].T_world_cam.translation;
  if (poses == RoughPoses::kFixed) {
    for (std::size_t i = 0; i < priors.size(); ++i)
      bundle.stations[i + 1] = {priors[i].T_world_cam, std::nullopt, true};
    // Poses that are held at their errors leave the rays far apart.
    if (bundle.triangulate_all(kLeastParallax, 60) < kFewestShared) return std::nullopt;
    bundle.adjust(Bundle::Loss::kCauchy, 15);
  }

  const Pose& T_world_query = bundle.stations[0].T_world_cam;
  // Rays that are held apart throw the query off by about as far as they have moved it.
  PoseFix fix{
      0, moved(first.position, T_world_query.translation), T_world_query.rotation,
      covariance.topLeftCorner<3, 3>() +
          (square(kOwnSigmaM) + (T_world_query.translation - freely).squaredNorm()) * Matrix3d::Identity(),
      std::sqrt(covariance.diagonal().tail<3>().maxCoeff())};
  fix.map_sigma_m =
      std::sqrt(std::max(0.0, square(first.position_sigma_m) - square(priors[0].position_sigma_m.x())));
  if (!first.has_altitude) fix.covariance_m2(2, 2) += square(kUnknownAltitudeM);
  return PlacedScene{fix, sights};
}

}  // namespace wayfix
