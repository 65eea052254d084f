#pragma once

#include <cstdint>
#include "pipeline/pavement/holes.hpp"
#include "wayfix/geodetic.hpp"

namespace wayfix {

struct Damage {
  /// Of the pair that showed it best.
  std::int64_t timestamp_ns = 0;
  /// In the surface's frame.
  Vector3d centre;
  std::optional<Geodetic> position;
  double depth_m = 0;
  double area_m2 = 0;
  double volume_m3 = 0;
  int sightings = 0;
  std::string jpeg;
};

/// Merges the holes of successive pairs. A hole counts if most pairs that could have shown it did.
class DamageList {
 public:
  /// With `are_unrelated`, each pair stands alone.
  explicit DamageList(bool are_unrelated) : are_unrelated_(are_unrelated) {}

  void add(std::int64_t timestamp_ns, const RoadPatch& patch, const Relief& relief,
           const Pose& T_world_patch);
  /// The deepest first.
  std::vector<Damage> finish();

 private:
  struct Candidate {
    Damage best;
    double best_limit_m = 0;
    std::vector<Hole> sightings;
    int misses = 0;
  };
  void settle(Candidate& candidate);

  bool are_unrelated_;
  std::vector<Candidate> in_view_;
  std::vector<Damage> settled_;
};

}  // namespace wayfix
