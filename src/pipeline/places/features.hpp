#pragma once

#include <array>
#include <utility>
#include <vector>
#include "core/geometry/camera_model.hpp"
#include "wayfix/samples.hpp"

namespace wayfix {

/// RootSIFT, with each number from 0 to 15.
using Descriptor = std::array<std::uint8_t, 128>;

/// The strongest come first.
struct ImageFeatures {
  std::vector<Vector2d> rays;
  std::vector<Descriptor> descriptors;
  /// Of the image in which they were found: one over this is a pixel's error in a ray.
  double focal_px = 1;
};

/// A frame of a drive is searched at a smaller size than a photo, which has no neighbours to lean on.
enum class Detail { kFrame, kPhoto };

ImageFeatures find_features(const ImageView& image, const Camera& camera, Detail detail = Detail::kFrame);

struct Match {
  int first = 0;
  int second = 0;
};

/// Pairs that are clearly each other's best, and whose neighbours are neighbours in both images.
std::vector<Match> match_features(const ImageFeatures& first, const ImageFeatures& second);

}  // namespace wayfix
