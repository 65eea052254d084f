#pragma once

#include "pipeline/places/view.hpp"
#include "support/properties.hpp"

namespace wayfix {

/// Points on both sides of a street that runs north, each with a descriptor of its own.
struct Facades {
  std::vector<Vector3d> points;
  std::vector<Descriptor> descriptors;

  Facades() {
    Random random(3, 0);
    for (int i = 0; i < 900; ++i) {
      points.emplace_back((i % 2 == 0 ? -1 : 1) * random.uniform(6, 12), random.uniform(0, 90),
                          random.uniform(-2, 8));
      for (std::uint8_t& value : descriptors.emplace_back())
        value = static_cast<std::uint8_t>(random.below(16));
    }
  }

  [[nodiscard]] ImageFeatures seen_from(const Pose& T_world_cam) const {
    ImageFeatures features{{}, {}, 500};
    for (std::size_t i = 0; i < points.size(); ++i) {
      const Vector3d seen = T_world_cam.inverse() * points[i];
      if (seen.z() < 1 || seen.hnormalized().norm() > 1) continue;
      features.rays.emplace_back(seen.hnormalized());
      features.descriptors.push_back(descriptors[i]);
    }
    return features;
  }
};

}  // namespace wayfix
