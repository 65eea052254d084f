#include "pipeline/places/surveyed_views.hpp"

#include <algorithm>
#include <map>
#include <set>
#include <span>
#include <utility>
#include "pipeline/places/pose_solvers.hpp"
#include "pipeline/places/sightings.hpp"

namespace wayfix {
namespace {

struct SurveyedParameters {
  /// Chance and look-alikes give fewer points than this that agree.
  std::size_t fewest_points = 18;
  /// Or this many features of any kind agree on the attitude and the direction, and a few points on the
  /// distance.
  std::size_t fewest_features = 24;
  std::size_t fewest_for_distance = 5;
  /// A view counts where this share of its matches fits. Above the second share no other pose can do better.
  double least_share = 1.0 / 3;
  double clear_share = 2.0 / 3;
  /// What fits must cover this many cells, a tenth of the focal length wide, which one vehicle or sign does
  /// not.
  std::size_t fewest_cells = 6;
  double cell = 0.1;
  /// A fix by one view is settled if its own error is smaller; one by all is given up to the second size.
  double settled_m = 0.5;
  double loosest_m = 1.5;
  /// Two views' fixes of one image are averaged if they are this near.
  double agreement_m = 1.5;
  /// For a point from two views that the query joins. Their poses are some pixels off from each other.
  double least_angle_rad = 1 * kDegree;
  double bridge_tolerance_px = 5;
  /// A view's points share errors of depth, which move a camera the more the farther it is from the view.
  double survey_sigma_m = 0.05;
  double error_per_metre = 0.012;
  double attitude_sigma_rad = 0.6 * kDegree;
};
constexpr SurveyedParameters kSurveyed;

struct MatchedView {
  const View* view;
  std::vector<Match> matches;
};

Pose pose_in(const View& frame, const View& view) {
  return Pose{frame.R_enu_cam}.inverse() * Pose{view.R_enu_cam, enu_offset(frame.position, view.position)};
}

// In the first view's frame, and in the order of the views and their matches. Views that are far apart share
// few features, and so have few points; but a query between them matches both, and that gives more.
std::vector<ViewSighting> sightings_of(const ImageFeatures& query, std::span<const MatchedView> views) {
  std::vector<ViewSighting> sightings;
  std::map<int, std::pair<PosedRay, bool>> first_seen;
  for (const auto& [view, matches] : views) {
    const Pose pose = pose_in(*views[0].view, *view);
    for (const Match& match : matches) {
      const PosedRay own{pose, view->features.rays[match.second]};
      ViewSighting& sighting = sightings.emplace_back(ViewSighting{
          pose.translation, pose.rotation * own.ray.homogeneous(), std::nullopt, query.rays[match.first]});
      if (match.second < std::ssize(view->points)) sighting.depth_m = view->points[match.second].z();
      auto& [other, has_point] = first_seen.try_emplace(match.first, own, false).first->second;
      // One point for each feature, or one false match would count as several.
      if (has_point) sighting.depth_m.reset();
      if (!has_point && !sighting.depth_m) {
        if (const auto point = triangulate({other, own}, kSurveyed.least_angle_rad,
                                           kSurveyed.bridge_tolerance_px / view->features.focal_px))
          sighting.depth_m = (pose.inverse() * *point).z();
      }
      has_point = has_point || sighting.depth_m;
    }
  }
  return sightings;
}

// What speaks for a pose. SIFT gives one corner several orientations, so it is corners that are counted.
struct Support {
  SightedPose pose;
  std::size_t features = 0;
  std::size_t points = 0;
  std::size_t points_tried = 0;
  std::size_t cells = 0;
  double share = 0;

  [[nodiscard]] bool is_within(double error_m) const {
    return cells >= kSurveyed.fewest_cells && pose.covariance.trace() < square(error_m) &&
           static_cast<double>(points) >= kSurveyed.least_share * static_cast<double>(points_tried);
  }
  [[nodiscard]] bool is_settled() const {
    return points >= kSurveyed.fewest_points && is_within(kSurveyed.settled_m);
  }
  [[nodiscard]] bool is_enough() const {
    return is_within(kSurveyed.loosest_m) &&
           (points >= kSurveyed.fewest_points ||
            (features >= kSurveyed.fewest_features && points >= kSurveyed.fewest_for_distance &&
             2 * points > points_tried));
  }
};

Support support_of(SightedPose pose, const std::vector<ViewSighting>& sightings,
                   std::span<const MatchedView> views) {
  using Corners = std::set<std::pair<double, double>>;
  Corners features;
  Corners points;
  Corners points_tried;
  Corners cells;
  std::size_t end = 0;
  for (const auto& [view, matches] : views) {
    const std::size_t begin = std::exchange(end, end + matches.size());
    std::size_t fitting = 0;
    for (std::size_t i = begin; i < end; ++i) fitting += pose.fits[i] ? 1 : 0;
    if (static_cast<double>(fitting) < kSurveyed.least_share * static_cast<double>(matches.size())) continue;
    for (std::size_t i = begin; i < end; ++i) {
      const Vector2d& ray = sightings[i].ray;
      if (sightings[i].depth_m) points_tried.emplace(ray.x(), ray.y());
      if (!pose.fits[i]) continue;
      features.emplace(ray.x(), ray.y());
      if (sightings[i].depth_m) points.emplace(ray.x(), ray.y());
      cells.emplace(std::floor(ray.x() / kSurveyed.cell), std::floor(ray.y() / kSurveyed.cell));
    }
  }
  const double share = static_cast<double>(std::count(pose.fits.begin(), pose.fits.end(), true)) /
                       static_cast<double>(sightings.size());
  return {std::move(pose), features.size(), points.size(), points_tried.size(), cells.size(), share};
}

// In the first view's frame. It starts from PnP, and where that leaves doubt, from the essential matrix with
// each view: that needs no points, and is not led astray by those of a vehicle that drove along.
Support best_pose(const ImageFeatures& query, std::span<const MatchedView> views) {
  const double pixel = 1 / query.focal_px;
  const std::vector<ViewSighting> sightings = sightings_of(query, views);
  std::vector<PointRay> pairs;
  for (const ViewSighting& sighting : sightings) {
    if (sighting.depth_m)
      pairs.push_back({sighting.origin + *sighting.depth_m * sighting.direction, sighting.ray});
  }
  Support best;
  if (pairs.size() < kSurveyed.fewest_for_distance) return best;
  const auto try_from = [&](const Pose& start) {
    Support own = support_of(fit_sightings(sightings, start, pixel), sightings, views);
    if (own.features + own.points > best.features + best.points) best = std::move(own);
  };
  if (const std::optional<Resection> found = resect(pairs, pixel)) try_from(found->T_world_cam);
  for (auto [view, matches] : views) {
    if (best.share > kSurveyed.clear_share) break;
    const std::optional<Pose> T_query_view = relative_pose(query, view->features, matches);
    if (!T_query_view) continue;
    const Pose pose = pose_in(*views[0].view, *view);
    if (const auto start =
            at_agreed_distance(sightings, pose * T_query_view->inverse(), pose.translation, pixel))
      try_from(*start);
  }
  return best;
}

PoseFix fix_at_view(const View& view, const SightedPose& pose) {
  const double reach_m = pose.T_world_cam.translation.norm();
  const Matrix3d rotation = view.R_enu_cam.toRotationMatrix();
  return {0,
          moved(view.position, rotation * pose.T_world_cam.translation),
          view.R_enu_cam * pose.T_world_cam.rotation,
          2 * rotation * pose.covariance * rotation.transpose() +
              (square(kSurveyed.survey_sigma_m) + square(kSurveyed.error_per_metre * reach_m)) *
                  Matrix3d::Identity(),
          std::hypot(kSurveyed.attitude_sigma_rad, view.tilt_sigma_rad),
          view.position_sigma_m};
}

// By their covariances; where they disagree, the surer one.
PoseFix mean_of(PoseFix first, const PoseFix& second) {
  const Vector3d gap = enu_offset(first.position, second.position);
  const double share =
      first.covariance_m2.trace() / (first.covariance_m2.trace() + second.covariance_m2.trace());
  if (gap.norm() > kSurveyed.agreement_m) return share > 0.5 ? second : first;
  first.position = moved(first.position, share * gap);
  first.R_enu_cam = first.R_enu_cam.slerp(share, second.R_enu_cam);
  if (share > 0.5) first.covariance_m2 = second.covariance_m2;
  return first;
}

Located locate_by_all(const ImageFeatures& query, std::vector<MatchedView> views) {
  if (views.empty()) return {};
  sort_by_matches(views.begin(), views.end());
  const View& first = *views[0].view;
  const Support found = best_pose(query, views);
  const double reach_m = found.pose.T_world_cam.translation.norm();
  if (found.is_enough() && reach_m < kFarthestViewM) return {fix_at_view(first, found.pose)};
  if (views[0].matches.size() < kSurveyed.fewest_features) return {};
  return {std::nullopt, Located::Lead{first.position, heading_of(first.R_enu_cam)}};
}

std::optional<SightedPose> settled_pose(const ImageFeatures& query, const MatchedView& view) {
  const auto has_point = [&](const Match& match) { return match.second < std::ssize(view.view->points); };
  if (std::cmp_less(std::count_if(view.matches.begin(), view.matches.end(), has_point),
                    kSurveyed.fewest_points))
    return std::nullopt;
  Support found = best_pose(query, {&view, 1});
  if (!found.is_settled() || found.pose.T_world_cam.translation.norm() > kFarthestViewM) return std::nullopt;
  return std::move(found.pose);
}

}  // namespace

std::optional<ViewMatch> match_to_view(const ImageFeatures& query, const View& view) {
  const MatchedView matched{&view, match_features(query, view.features)};
  const std::optional<SightedPose> pose = settled_pose(query, matched);
  if (!pose) return std::nullopt;
  ViewMatch found{pose->T_world_cam};
  for (std::size_t i = 0; i < matched.matches.size(); ++i) {
    if (pose->fits[i] && matched.matches[i].second < std::ssize(view.points))
      found.inliers.push_back(matched.matches[i]);
  }
  return found;
}

Located locate_among_surveyed(const ImageFeatures& query, const std::vector<const View*>& views) {
  std::vector<MatchedView> matched;
  std::optional<PoseFix> first;
  for (const View* view : views) {
    matched.push_back({view, match_features(query, view->features)});
    const std::optional<SightedPose> pose = settled_pose(query, matched.back());
    if (!pose) continue;
    const PoseFix fix = fix_at_view(*view, *pose);
    if (first) return {mean_of(*first, fix)};
    first = fix;
  }
  return first ? Located{first} : locate_by_all(query, std::move(matched));
}

}  // namespace wayfix
