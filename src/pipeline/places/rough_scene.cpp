#include "pipeline/places/rough_scene.hpp"

#include <algorithm>
#include <set>
#include <span>
#include "pipeline/places/pose_solvers.hpp"

namespace wayfix {
namespace {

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

RoughScene grow_from(std::size_t first, const ImageFeatures& query, std::vector<MatchedPhoto> waiting) {
  constexpr std::size_t kEnoughPhotos = 3;
  std::map<int, Vector3d> points = points_between(query, waiting[first]);
  std::swap(waiting[0], waiting[first]);
  sort_by_matches(waiting.begin() + 1, waiting.end());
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

}  // namespace

MatchedPhoto match_photo(const ImageFeatures& query, const View& view) {
  std::vector<Match> matches = match_features(query, view.features);
  const std::optional<Pose> pose = relative_pose(query, view.features, matches);
  if (matches.size() < kFewestShared) matches.clear();
  return {&view, std::move(matches), pose.value_or(Pose())};
}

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

std::vector<RoughScene> reconstruct(const ImageFeatures& query, const std::vector<MatchedPhoto>& photos) {
  constexpr std::size_t kScenes = 2;
  std::vector<std::pair<std::size_t, std::size_t>> starts;
  for (std::size_t i = 0; i < photos.size(); ++i) {
    if (const std::size_t points = points_between(query, photos[i]).size(); points >= kFewestShared)
      starts.emplace_back(points, i);
  }
  std::sort(starts.begin(), starts.end(), std::greater());
  std::vector<RoughScene> scenes;
  for (std::size_t i = 0; i < std::min(starts.size(), kScenes); ++i)
    scenes.push_back(grow_from(starts[i].second, query, photos));
  return scenes;
}

}  // namespace wayfix
