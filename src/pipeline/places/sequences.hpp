#pragma once

#include "io/video/photo_list.hpp"
#include "pipeline/places/view.hpp"

// What the order in which photos were taken tells of them.

namespace wayfix {

/// For each photo, the number of its pass, or 0: as it is named, else by times and places that follow one
/// another.
std::vector<std::int64_t> sequences_of(const std::vector<ListedPhoto>& photos);

/// The way that the camera went at a photo, clockwise from north. Empty if its neighbours are in its own
/// place.
std::optional<double> course_at(const std::vector<ListedPhoto>& photos, std::size_t index);

/// A panorama's features all round, each side with its turn from the panorama's own attitude.
using PanoramaSides = std::vector<std::pair<Quaterniond, const ImageFeatures*>>;

/// The unit direction from one panorama to another, in the first one's frame, from the epipole of the sides
/// that match best.
std::optional<Vector3d> direction_between(const PanoramaSides& from, const PanoramaSides& to);

}  // namespace wayfix
