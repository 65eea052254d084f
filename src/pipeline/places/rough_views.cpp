#include "pipeline/places/rough_views.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <map>
#include "pipeline/places/bundle.hpp"

namespace wayfix {
namespace {

constexpr std::size_t kFewestShared = 18;
constexpr double kLeastParallax = 1.0 * kDegree;

struct MatchedPhoto {
  const View* view;
  std::vector<Match> matches;
  /// In the query's frame; at first at a distance of one.
  Pose T_query_cam;
};

// By the query's feature.
std::map<int, Vector3d> points_between(const ImageFeatures& query, const MatchedPhoto& photo) {
  std::map<int, Vector3d> points;
  for (const Match& match : photo.matches) {
    const auto point = triangulate(
        {{Pose(), query.rays[match.first]}, {photo.T_query_cam, photo.view->features.rays[match.second]}},
        kLeastParallax, 3 / photo.view->features.focal_px);
    if (point) points[match.first] = *point;
  }
  return points;
}

// Starts from the pair that gives the most points, and adds each photo that sees enough of them.
std::vector<MatchedPhoto> reconstruct(const ImageFeatures& query, const std::vector<const View*>& photos) {
  std::vector<MatchedPhoto> waiting;
  std::map<int, Vector3d> points;
  std::size_t first = 0;
  for (const View* view : photos) {
    std::vector<Match> matches = match_features(query, view->features);
    const std::optional<Pose> pose = relative_pose(query, view->features, matches);
    if (!pose || matches.size() < kFewestShared) continue;
    waiting.push_back({view, std::move(matches), *pose});
    if (std::map<int, Vector3d> own = points_between(query, waiting.back()); own.size() > points.size()) {
      points = std::move(own);
      first = waiting.size() - 1;
    }
  }
  if (points.size() < kFewestShared) return {};
  std::swap(waiting[0], waiting[first]);
  std::stable_sort(waiting.begin() + 1, waiting.end(),
                   [](const auto& a, const auto& b) { return a.matches.size() > b.matches.size(); });
  std::vector<MatchedPhoto> placed{waiting[0]};
  for (std::size_t i = 1; i < waiting.size(); ++i) {
    std::vector<PointRay> pairs;
    for (const Match& match : waiting[i].matches) {
      if (points.contains(match.first))
        pairs.push_back({points[match.first], waiting[i].view->features.rays[match.second]});
    }
    const std::optional<Resection> found = resect(pairs, 1 / waiting[i].view->features.focal_px);
    if (!found || 2 * found->inliers.size() < pairs.size()) continue;
    waiting[i].T_query_cam = found->T_world_cam;
    points.merge(points_between(query, placed.emplace_back(waiting[i])));
  }
  return placed;
}

Bundle::Prior prior_of(const View& view, const Geodetic& origin) {
  return {{view.R_enu_cam, enu_offset(origin, view.position)},
          Vector3d::Constant(view.position_sigma_m),
          {view.tilt_sigma_rad, view.tilt_sigma_rad, view.heading_sigma_rad}};
}

// Station 0 is the query.
Bundle bundle_of(const ImageFeatures& query, const std::vector<MatchedPhoto>& photos) {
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

// Moves the whole by the similarity that best fits the priors, by Gauss-Newton on position, turn and scale
// about the query. Returns the covariance of those seven, or nothing if the scene does not fit.
std::optional<Eigen::Matrix<double, 7, 7>> lay_onto(Bundle& bundle,
                                                    const std::vector<Bundle::Prior>& priors) {
  constexpr double kMisfitPerPhoto = 16;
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

  Eigen::Matrix<double, 7, 7> covariance;
  double misfit = 0;
  for (int iteration = 0; iteration < 6; ++iteration) {
    Eigen::MatrixXd jacobian = Eigen::MatrixXd::Zero(6 * std::ssize(priors), 7);
    Eigen::VectorXd residual(jacobian.rows());
    for (int i = 0; i < std::ssize(priors); ++i) {
      const Pose& own = bundle.stations[i + 1].T_world_cam;
      const Vector3d arm = T_world_query.rotation * own.translation * scale;
      Eigen::Matrix<double, 6, 1> sigmas;
      sigmas << priors[i].position_sigma_m, priors[i].attitude_sigma_rad;
      jacobian.block<3, 7>(6 * i, 0) << Matrix3d::Identity(), -hat(arm), arm;
      jacobian.block<3, 3>(6 * i + 3, 3).setIdentity();
      residual.segment<6>(6 * i) << priors[i].T_world_cam.translation - T_world_query.translation - arm,
          log_rotation(priors[i].T_world_cam.rotation * (T_world_query.rotation * own.rotation).conjugate());
      jacobian.middleRows<6>(6 * i).array().colwise() /= sigmas.array();
      residual.segment<6>(6 * i).array() /= sigmas.array();
    }
    covariance = (jacobian.transpose() * jacobian).ldlt().solve(Eigen::MatrixXd::Identity(7, 7));
    const Eigen::VectorXd step = covariance * (jacobian.transpose() * residual);
    T_world_query = {exp_rotation(step.segment<3>(3)) * T_world_query.rotation,
                     T_world_query.translation + step.head<3>()};
    scale *= std::exp(step[6]);
    misfit = residual.squaredNorm();
  }
  if (!(misfit < kMisfitPerPhoto * count)) return std::nullopt;
  for (Bundle::Station& station : bundle.stations)
    station.T_world_cam =
        T_world_query * Pose{station.T_world_cam.rotation, station.T_world_cam.translation * scale};
  return covariance;
}

std::optional<PoseFix> fix_among(const ImageFeatures& query, const std::vector<MatchedPhoto>& matched,
                                 RoughPoses poses) {
  constexpr double kLoosestScale = 0.35;
  constexpr double kOwnSigmaM = 0.1;
  constexpr double kUnknownAltitudeM = 100;
  Bundle bundle = bundle_of(query, matched);
  if (bundle.triangulate_all(kLeastParallax, 6) < kFewestShared) return std::nullopt;
  const View& first = *matched[0].view;
  std::vector<Bundle::Prior> priors;
  priors.reserve(matched.size());
  for (const MatchedPhoto& photo : matched) priors.push_back(prior_of(*photo.view, first.position));
  const auto covariance = lay_onto(bundle, priors);
  if (!covariance || !((*covariance)(6, 6) < square(kLoosestScale))) return std::nullopt;

  bundle.stations[0].is_fixed = false;
  for (std::size_t i = 0; i < priors.size(); ++i)
    bundle.stations[i + 1] = poses == RoughPoses::kFixed
                                 ? Bundle::Station{priors[i].T_world_cam, std::nullopt, true}
                                 : Bundle::Station{bundle.stations[i + 1].T_world_cam, priors[i]};
  // Poses that are held at their errors leave the rays far apart.
  if (bundle.triangulate_all(kLeastParallax, poses == RoughPoses::kFixed ? 60 : 6) < kFewestShared)
    return std::nullopt;
  bundle.adjust(poses == RoughPoses::kFixed ? Bundle::Loss::kCauchy : Bundle::Loss::kTukey, 15);

  const Pose& T_world_query = bundle.stations[0].T_world_cam;
  PoseFix fix{0, moved(first.position, T_world_query.translation), T_world_query.rotation,
              covariance->topLeftCorner<3, 3>() + square(kOwnSigmaM) * Matrix3d::Identity(),
              std::sqrt(covariance->block<3, 3>(3, 3).diagonal().maxCoeff())};
  if (!first.has_altitude) fix.covariance_m2(2, 2) += square(kUnknownAltitudeM);
  return fix;
}

}  // namespace

std::optional<PoseFix> locate_among(const ImageFeatures& query, const std::vector<const View*>& photos,
                                    RoughPoses poses) {
  // Where a street repeats itself, a distant photo may have matched the wrong house. It is the one with
  // fewest matches.
  std::vector<MatchedPhoto> matched = reconstruct(query, photos);
  std::stable_sort(matched.begin(), matched.end(),
                   [](const auto& a, const auto& b) { return a.matches.size() > b.matches.size(); });
  for (; matched.size() >= 2; matched.pop_back()) {
    if (std::optional<PoseFix> fix = fix_among(query, matched, poses)) return fix;
  }
  return std::nullopt;
}

}  // namespace wayfix
