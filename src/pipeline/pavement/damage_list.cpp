#include "pipeline/pavement/damage_list.hpp"

#include "core/geometry/statistics.hpp"

namespace wayfix {
namespace {

constexpr int kPictureWidthPx = 320;

bool is_same_place(const Damage& damage, const Vector3d& centre, double area_m2) {
  constexpr double kSlackM = 0.15;
  return (damage.centre - centre).head<2>().norm() <
         kSlackM + std::sqrt(std::max(damage.area_m2, area_m2) / kPi);
}

}  // namespace

void DamageList::add(std::int64_t timestamp_ns, const RoadPatch& patch, const Relief& relief,
                     const Pose& T_world_patch) {
  constexpr double kOutOfViewM = 5;
  for (Candidate& candidate : in_view_) {
    const Vector3d at = T_world_patch.inverse() * candidate.best.centre / patch.cell_m;
    const cv::Point cell(static_cast<int>(at.x()), static_cast<int>(-at.y()));
    if (cv::Rect({}, patch.is_road.size()).contains(cell) && patch.is_road(cell) != 0 &&
        relief.limit_m(cell) < candidate.best.depth_m && relief.offset_m(cell) > -candidate.best.depth_m / 3)
      ++candidate.misses;
  }
  for (const Hole& hole : find_holes(patch, relief)) {
    const Vector3d centre = T_world_patch * hole.centre;
    auto own = std::find_if(in_view_.begin(), in_view_.end(), [&](const Candidate& one) {
      return !are_unrelated_ && is_same_place(one.best, centre, hole.area_m2);
    });
    if (own == in_view_.end()) own = in_view_.insert(own, {{}, 1e9});
    own->sightings.push_back(hole);
    const double rank = hole.limit_m * (hole.is_cut ? 10 : 1);
    if (rank >= own->best_limit_m) continue;
    const int margin = std::max(hole.cells.width, hole.cells.height) / 2;
    own->best_limit_m = rank;
    own->best = {
        timestamp_ns,
        centre,
        std::nullopt,
        hole.depth_m,
        hole.area_m2,
        hole.volume_m3,
        0,
        picture_of(patch, relief, hole.cells - cv::Point(margin, margin) + cv::Size(2 * margin, 2 * margin),
                   kPictureWidthPx)};
  }
  const double reach_m = kOutOfViewM + patch.cell_m * (patch.is_road.rows + patch.is_road.cols);
  std::erase_if(in_view_, [&](Candidate& candidate) {
    const bool is_done =
        are_unrelated_ || (candidate.best.centre - T_world_patch.translation).norm() > reach_m;
    if (is_done) settle(candidate);
    return is_done;
  });
}

void DamageList::settle(Candidate& candidate) {
  constexpr double kNearlyBest = 1.4;
  std::vector<Hole>& sightings = candidate.sightings;
  Damage& damage = candidate.best;
  damage.sightings = static_cast<int>(sightings.size());
  // What only ever shows at the road's edge is the edge.
  const auto whole =
      std::count_if(sightings.begin(), sightings.end(), [](const Hole& hole) { return !hole.is_cut; });
  if (!are_unrelated_ && (whole < 2 || damage.sightings <= candidate.misses)) return;
  std::erase_if(sightings, [&](const Hole& hole) {
    return (whole > 0 && hole.is_cut) || hole.limit_m > kNearlyBest * candidate.best_limit_m;
  });
  damage.depth_m = joint_depth_m(sightings);
  for (const auto& [size, merged] :
       {std::pair(&Hole::area_m2, &damage.area_m2), std::pair(&Hole::volume_m3, &damage.volume_m3)}) {
    std::vector<double> values;
    values.reserve(sightings.size());
    for (const Hole& hole : sightings) values.push_back(hole.*size);
    *merged = median(std::move(values));
  }
  // A second pass over the same road finds it again.
  if (are_unrelated_ || std::none_of(settled_.begin(), settled_.end(), [&](const Damage& old) {
        return is_same_place(old, damage.centre, damage.area_m2);
      }))
    settled_.push_back(std::move(damage));
}

std::vector<Damage> DamageList::finish() {
  for (Candidate& candidate : in_view_) settle(candidate);
  in_view_.clear();
  std::stable_sort(settled_.begin(), settled_.end(),
                   [](const Damage& a, const Damage& b) { return a.depth_m > b.depth_m; });
  return std::move(settled_);
}

}  // namespace wayfix
