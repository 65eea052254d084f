#include "pipeline/places/rough_views.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <map>
#include <set>
#include <span>
#include "pipeline/places/bundle.hpp"
#include "pipeline/places/single_view.hpp"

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

// Those of the query's features that `photo` shows too, by way of `known`, which both match.
void borrow_matches(const MatchedPhoto& known, MatchedPhoto& photo) {
  std::map<int, int> query_of_known;
  std::set<int> taken;
  for (const Match& match : known.matches) query_of_known[match.second] = match.first;
  for (const Match& match : photo.matches) taken.insert(match.first);
  std::vector<Match> between = match_features(known.view->features, photo.view->features);
  relative_pose(known.view->features, photo.view->features, between);
  for (const Match& match : between) {
    const auto found = query_of_known.find(match.first);
    if (found != query_of_known.end() && taken.insert(found->second).second)
      photo.matches.push_back({found->second, match.second});
  }
}

// By PnP on the points so far. Matches that contradict it are removed.
bool place_photo(MatchedPhoto& photo, const std::map<int, Vector3d>& points) {
  const ImageFeatures& own = photo.view->features;
  std::vector<PointRay> pairs;
  std::vector<Match> paired;
  for (const Match& match : photo.matches) {
    if (!points.contains(match.first)) continue;
    pairs.push_back({points.at(match.first), own.rays[match.second]});
    paired.push_back(match);
  }
  const std::optional<Resection> found = resect(pairs, 1 / own.focal_px);
  if (!found || 2 * found->inliers.size() < pairs.size()) return false;
  photo.T_query_cam = found->T_world_cam;
  std::erase_if(photo.matches, [&](const Match& match) { return points.contains(match.first); });
  for (const std::size_t i : found->inliers) photo.matches.push_back(paired[i]);
  return true;
}

// A photo that has a pose of its own towards the query lacks only its distance, and a few shared points give
// that.
bool scale_photo(const ImageFeatures& query, MatchedPhoto& photo, const std::map<int, Vector3d>& points) {
  constexpr std::size_t kFewestAgreeing = 5;
  constexpr double kAgreement = 1.25;
  std::vector<double> scales;
  for (const auto& [feature, point] : points_between(query, photo)) {
    if (points.contains(feature)) scales.push_back(points.at(feature).norm() / point.norm());
  }
  std::sort(scales.begin(), scales.end());
  const auto needed = std::max(kFewestAgreeing, (scales.size() + 1) / 2);
  for (std::size_t i = 0; i + needed <= scales.size(); ++i) {
    if (scales[i + needed - 1] > kAgreement * scales[i]) continue;
    photo.T_query_cam.translation *= scales[scales.size() / 2];
    return true;
  }
  return false;
}

// A photo with a pose of its own towards the query. One that shares too little has no matches.
MatchedPhoto match_photo(const ImageFeatures& query, const View& view) {
  std::vector<Match> matches = match_features(query, view.features);
  const std::optional<Pose> pose = relative_pose(query, view.features, matches);
  if (matches.size() < kFewestShared) matches.clear();
  return {&view, std::move(matches), pose.value_or(Pose())};
}

// Starts from the pair that gives the most points, and adds each photo that sees enough of them.
std::vector<MatchedPhoto> reconstruct(const ImageFeatures& query, std::vector<MatchedPhoto> waiting) {
  constexpr std::size_t kEnoughPhotos = 3;
  std::map<int, Vector3d> points;
  std::size_t first = 0;
  for (std::size_t i = 0; i < waiting.size(); ++i) {
    if (std::map<int, Vector3d> own = points_between(query, waiting[i]); own.size() > points.size()) {
      points = std::move(own);
      first = i;
    }
  }
  if (points.size() < kFewestShared) return {};
  std::swap(waiting[0], waiting[first]);
  std::stable_sort(waiting.begin() + 1, waiting.end(),
                   [](const auto& a, const auto& b) { return a.matches.size() > b.matches.size(); });
  std::vector<MatchedPhoto> placed{waiting[0]};
  for (MatchedPhoto& photo : std::span(waiting).subspan(1)) {
    bool is_placed = place_photo(photo, points) || scale_photo(query, photo, points);
    // A photo beyond its neighbour has little in common with the query, and much with that neighbour.
    if (!is_placed && placed.size() < kEnoughPhotos) {
      for (const MatchedPhoto& known : placed) borrow_matches(known, photo);
      is_placed = place_photo(photo, points);
    }
    if (is_placed) points.merge(points_between(query, placed.emplace_back(photo)));
  }
  return placed;
}

// If all are of one sequence, what they share is left out here and is the map's error.
std::vector<Bundle::Prior> priors_of(const std::vector<MatchedPhoto>& photos,
                                     double least_heading_sigma_rad) {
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
                                 RoughPoses poses, double least_heading_sigma_rad) {
  constexpr double kLoosestScale = 0.35;
  constexpr double kOwnSigmaM = 0.1;
  Bundle bundle = bundle_of(query, matched);
  if (bundle.triangulate_all(kLeastParallax, 6) < kFewestShared) return std::nullopt;
  const View& first = *matched[0].view;
  const std::vector<Bundle::Prior> priors = priors_of(matched, least_heading_sigma_rad);
  const auto covariance = lay_onto(bundle, priors);
  if (!covariance || !((*covariance)(6, 6) < square(kLoosestScale))) return std::nullopt;

  const Vector3d laid = bundle.stations[0].T_world_cam.translation;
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
  // Rays that are held apart throw the query off by about as far as they have moved it.
  if (poses == RoughPoses::kFixed)
    fix.covariance_m2.diagonal().array() += (T_world_query.translation - laid).squaredNorm();
  fix.map_sigma_m =
      std::sqrt(std::max(0.0, square(first.position_sigma_m) - square(priors[0].position_sigma_m.x())));
  if (!first.has_altitude) fix.covariance_m2(2, 2) += square(kUnknownAltitudeM);
  return fix;
}

// All of them; then all but one, for a photo whose stated position is wild; then ever fewer, because where a
// street repeats itself the photos with fewest matches may have matched the wrong house.
std::vector<std::vector<MatchedPhoto>> sets_to_try(std::vector<MatchedPhoto> photos) {
  std::stable_sort(photos.begin(), photos.end(),
                   [](const auto& a, const auto& b) { return a.matches.size() > b.matches.size(); });
  const std::ptrdiff_t count = std::ssize(photos);
  std::vector<std::vector<MatchedPhoto>> sets;
  if (count >= 2) sets.push_back(photos);
  for (std::ptrdiff_t left_out = count - 1; count >= 3 && left_out >= 0; --left_out) {
    std::vector<MatchedPhoto>& set = sets.emplace_back(photos);
    set.erase(set.begin() + left_out);
  }
  for (std::ptrdiff_t kept = count - 2; kept >= 2; --kept)
    sets.emplace_back(photos.begin(), photos.begin() + kept);
  return sets;
}

// Down a street, the photo ahead matches the query's fine features and the one behind its coarse ones, so
// they may share no point. The query then lies between them, and as likely anywhere.
std::optional<PoseFix> fix_between(const ImageFeatures& query, const MatchedPhoto& best,
                                   const std::vector<MatchedPhoto>& pairs) {
  // With no shared point to bear it out, a match needs more of its own.
  constexpr std::size_t kFewestAlone = 40;
  constexpr double kOppositeRad = 150 * kDegree;
  for (const MatchedPhoto& other : pairs) {
    if (std::min(best.matches.size(), other.matches.size()) < kFewestAlone ||
        best.T_query_cam.translation.dot(other.T_query_cam.translation) > std::cos(kOppositeRad))
      continue;
    // The few features that both match did not agree on a distance.
    std::vector<MatchedPhoto> two{best, other};
    std::erase_if(two[1].matches, [&](const Match& match) {
      return std::any_of(best.matches.begin(), best.matches.end(),
                         [&](const Match& own) { return own.first == match.first; });
    });
    std::optional<PoseFix> fix = fix_among(query, two, RoughPoses::kFree, 0);
    if (!fix) continue;
    const Vector3d span = enu_offset(best.view->position, other.view->position);
    // The adjustment slides along the span on noise alone, so the fix is put at its mean.
    const Vector3d to_middle = enu_offset(fix->position, best.view->position) + span / 2;
    fix->position = moved(fix->position, span.normalized().dot(to_middle) * span.normalized());
    fix->covariance_m2 += span * span.transpose() / 12;
    return fix;
  }
  return std::nullopt;
}

}  // namespace

Located locate_among(const ImageFeatures& query, const std::vector<const View*>& photos, RoughPoses poses,
                     const std::optional<PlaceHint>& hint) {
  // A stated heading may be the course of a camera that was mounted askew.
  constexpr double kAskewRad = 30 * kDegree;
  std::vector<MatchedPhoto> pairs;
  pairs.reserve(photos.size());
  for (const View* view : photos) pairs.push_back(match_photo(query, *view));
  const std::vector<MatchedPhoto> matched = reconstruct(query, pairs);
  if (matched.empty()) return {};
  const MatchedPhoto& best = matched[0];
  for (const double least_heading_sigma_rad : {0.0, kAskewRad}) {
    for (const std::vector<MatchedPhoto>& used : sets_to_try(matched)) {
      if (std::optional<PoseFix> fix = fix_among(query, used, poses, least_heading_sigma_rad)) return {fix};
    }
  }
  std::vector<Vector3d> points;
  for (const auto& [feature, point] : points_between(query, best))
    points.push_back(best.T_query_cam.inverse() * point);
  const Pose T_view_query = best.T_query_cam.inverse();
  std::optional<PoseFix> fix = locate_by_one(*best.view, T_view_query, points, hint);
  if (!fix) fix = fix_between(query, best, pairs);
  return {fix, Located::Lead{best.view->position, heading_of(best.view->R_enu_cam * T_view_query.rotation)},
          points.size(), true};
}

}  // namespace wayfix
