#include "pipeline/places/sequences.hpp"

#include "io/support/text.hpp"
#include "pipeline/places/pose_solvers.hpp"

namespace wayfix {

std::vector<std::int64_t> sequences_of(const std::vector<ListedPhoto>& photos) {
  // A receiver's error changes little within this time. Panoramas are taken at most this far apart.
  constexpr double kLongestGapS = 30;
  constexpr double kLongestGapM = 100;
  const auto number_of = [](const std::string& text) {
    return static_cast<std::int64_t>(stable_hash(text) >> 1U);
  };
  std::vector<std::int64_t> sequences(photos.size());
  std::vector<std::size_t> timed;
  for (std::size_t i = 0; i < photos.size(); ++i) {
    if (!photos[i].sequence.empty()) sequences[i] = number_of(photos[i].sequence);
    if (photos[i].sequence.empty() && photos[i].tags.time_ns) timed.push_back(i);
  }
  std::stable_sort(timed.begin(), timed.end(), [&](std::size_t a, std::size_t b) {
    return photos[a].tags.time_ns < photos[b].tags.time_ns;
  });
  for (std::size_t k = 1; k < timed.size(); ++k) {
    const PhotoTags& before = photos[timed[k - 1]].tags;
    const PhotoTags& own = photos[timed[k]].tags;
    if (to_seconds(own.time_ns.value_or(0) - before.time_ns.value_or(0)) > kLongestGapS ||
        enu_offset(before.position.value_or(Geodetic()), own.position.value_or(Geodetic())).head<2>().norm() >
            kLongestGapM)
      continue;
    if (sequences[timed[k - 1]] == 0)
      sequences[timed[k - 1]] = number_of(std::to_string(before.time_ns.value_or(0)));
    sequences[timed[k]] = sequences[timed[k - 1]];
  }
  return sequences;
}

std::optional<double> course_at(const std::vector<ListedPhoto>& photos, std::size_t index) {
  constexpr std::size_t kReach = 2;
  const auto place = [&](std::size_t i) {
    return photos[std::min(i, photos.size() - 1)].tags.position.value_or(Geodetic());
  };
  const Vector3d step = enu_offset(place(index - std::min(index, kReach)), place(index + kReach));
  return step.head<2>().norm() > 0 ? std::optional(std::atan2(step.x(), step.y())) : std::nullopt;
}

std::optional<Vector3d> direction_between(const PanoramaSides& from, const PanoramaSides& to) {
  constexpr std::size_t kFewestInliers = 25;
  // What is seen with less parallax than this is far away, or rides with the camera.
  constexpr double kNearParallax = 1.5 * kDegree;
  std::optional<Vector3d> best;
  std::size_t most = kFewestInliers - 1;
  // A camera keeps its mounting, so it is the same sides that match.
  for (std::size_t side = 0; side < std::min(from.size(), to.size()); ++side) {
    const ImageFeatures& own = *from[side].second;
    const ImageFeatures& other = *to[side].second;
    std::vector<Match> matches = match_features(own, other);
    std::erase_if(matches, [&](const Match& match) {
      return (own.rays[match.first] - other.rays[match.second]).norm() < 1 / own.focal_px;
    });
    const std::optional<Pose> T_own_other = relative_pose(own, other, matches);
    if (!T_own_other) continue;
    const std::size_t count = std::count_if(matches.begin(), matches.end(), [&](const Match& match) {
      return triangulate({{Pose(), own.rays[match.first]}, {*T_own_other, other.rays[match.second]}},
                         kNearParallax, 3 / own.focal_px)
          .has_value();
    });
    if (count <= most) continue;
    most = count;
    best = from[side].first * T_own_other->translation;
  }
  return best;
}

}  // namespace wayfix
