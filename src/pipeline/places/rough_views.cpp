#include "pipeline/places/rough_views.hpp"

#include <algorithm>
#include "pipeline/places/pose_solvers.hpp"
#include "pipeline/places/scene_placement.hpp"
#include "pipeline/places/single_view.hpp"

namespace wayfix {
namespace {

std::size_t matches_in(const RoughScene& photos) {
  std::size_t count = 0;
  for (const MatchedPhoto& photo : photos) count += photo.matches.size();
  return count;
}

// All of them; then all but one, for a photo whose stated position is wild; then ever fewer, because where a
// street repeats itself the photos with fewest matches may have matched the wrong house. Those may agree with
// each other, so a set must hold most of the matches, and more than any one photo has.
std::vector<RoughScene> sets_to_try(RoughScene photos, std::size_t most_of_one) {
  sort_by_matches(photos.begin(), photos.end());
  const std::ptrdiff_t count = std::ssize(photos);
  std::vector<RoughScene> sets;
  if (count >= 2) sets.push_back(photos);
  for (std::ptrdiff_t left_out = count - 1; count >= 3 && left_out >= 0; --left_out) {
    RoughScene& set = sets.emplace_back(photos);
    set.erase(set.begin() + left_out);
  }
  for (std::ptrdiff_t kept = count - 2; kept >= 2; --kept)
    sets.emplace_back(photos.begin(), photos.begin() + kept);
  std::erase_if(sets, [&](const RoughScene& set) {
    return matches_in(set) < std::max(matches_in(photos) / 2, most_of_one);
  });
  return sets;
}

bool is_part_of(const RoughScene& part, const RoughScene& whole) {
  return std::all_of(part.begin(), part.end(), [&](const MatchedPhoto& photo) {
    return std::any_of(whole.begin(), whole.end(),
                       [&](const MatchedPhoto& own) { return own.view == photo.view; });
  });
}

// Each set that fits the stated poses, unless a larger one that holds it does.
std::vector<PlacedScene> placements_of(const ImageFeatures& query, const std::vector<RoughScene>& scenes,
                                       RoughPoses poses, bool may_be_askew) {
  // Having matched a photo at all says as much.
  constexpr double kLoosestM = 20;
  std::vector<PlacedScene> placed;
  for (const RoughScene& scene : scenes) {
    std::vector<RoughScene> fitting;
    for (const RoughScene& set : sets_to_try(scene, scenes[0][0].matches.size())) {
      if (std::any_of(fitting.begin(), fitting.end(),
                      [&](const RoughScene& whole) { return is_part_of(set, whole); }))
        continue;
      const std::optional<PlacedScene> found = place_scene(query, set, poses, may_be_askew);
      if (!found || found->fix.covariance_m2.topLeftCorner<2, 2>().trace() > square(kLoosestM)) continue;
      placed.push_back(*found);
      fitting.push_back(set);
    }
  }
  return placed;
}

// The one that most matches fit. The doubt reaches to the farthest rival that comes near it in that.
PoseFix likeliest_of(const std::vector<PlacedScene>& placed) {
  // A look-alike house loses some of its matches to the true one, but not most.
  constexpr double kRivalShare = 2.0 / 3;
  const PlacedScene& best = *std::max_element(
      placed.begin(), placed.end(), [](const auto& a, const auto& b) { return a.sights < b.sights; });
  Vector3d gap = Vector3d::Zero();
  double turn_rad = 0;
  for (const auto& [rival, sights] : placed) {
    if (static_cast<double>(sights) < kRivalShare * static_cast<double>(best.sights)) continue;
    if (const Vector3d own = enu_offset(best.fix.position, rival.position); own.norm() > gap.norm())
      gap = own;
    turn_rad = std::max(turn_rad, rival.R_enu_cam.angularDistance(best.fix.R_enu_cam));
  }
  // Two sigmas reach it.
  PoseFix fix = best.fix;
  fix.covariance_m2 += gap * gap.transpose() / 4;
  fix.attitude_sigma_rad = std::hypot(fix.attitude_sigma_rad, turn_rad / 2);
  return fix;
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
    const std::optional<PlacedScene> placed = place_scene(query, two, RoughPoses::kFree, false);
    if (!placed) continue;
    PoseFix fix = placed->fix;
    const Vector3d span = enu_offset(best.view->position, other.view->position);
    // The adjustment slides along the span on noise alone, so the fix is put at its mean.
    const Vector3d to_middle = enu_offset(fix.position, best.view->position) + span / 2;
    fix.position = moved(fix.position, span.normalized().dot(to_middle) * span.normalized());
    const Matrix3d across = Matrix3d::Identity() - span * span.transpose() / span.squaredNorm();
    fix.covariance_m2 = across * fix.covariance_m2 * across + span * span.transpose() / 12;
    return fix;
  }
  return std::nullopt;
}

}  // namespace

Located locate_among(const ImageFeatures& query, const std::vector<const View*>& photos, RoughPoses poses,
                     const std::optional<PlaceHint>& hint) {
  std::vector<MatchedPhoto> pairs;
  pairs.reserve(photos.size());
  for (const View* view : photos) pairs.push_back(match_photo(query, *view));
  const std::vector<RoughScene> scenes = reconstruct(query, pairs);
  if (scenes.empty()) return {};
  for (const bool may_be_askew : {false, true}) {
    const std::vector<PlacedScene> placed = placements_of(query, scenes, poses, may_be_askew);
    if (!placed.empty()) return {likeliest_of(placed)};
  }
  const MatchedPhoto& best = scenes[0][0];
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
