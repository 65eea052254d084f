#pragma once

#include <map>
#include "pipeline/places/view.hpp"

// The scene that a query shares with some photos, from the pictures alone: in the query's frame, and in no
// unit.

namespace wayfix {

/// Chance gives fewer matches than this that fit one pose.
inline constexpr std::size_t kFewestShared = 18;
/// A point that is seen with less has no depth to speak of.
inline constexpr double kLeastParallax = 1.0 * kDegree;

struct MatchedPhoto {
  const View* view;
  std::vector<Match> matches;
  /// At first at a distance of one.
  Pose T_query_cam;
};

/// With a pose of its own towards the query. One that shares too little has no matches.
MatchedPhoto match_photo(const ImageFeatures& query, const View& view);

/// By the query's feature.
std::map<int, Vector3d> points_between(const ImageFeatures& query, const MatchedPhoto& photo);

/// The photos that could be placed; the first is the one that the scene was started from.
using RoughScene = std::vector<MatchedPhoto>;

/// Starts from the photo that gives the most points, and adds each that sees enough of them. One flat front
/// of a house fits two poses, and a row of like houses several, so a rival is started from the next best
/// photo.
std::vector<RoughScene> reconstruct(const ImageFeatures& query, const std::vector<MatchedPhoto>& photos);

}  // namespace wayfix
