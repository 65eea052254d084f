#include "pipeline/run/map_check.hpp"

#include <algorithm>

#include "core/roads/road_network.hpp"

namespace wayfix {
namespace {

struct MapCheckParameters {
  /// The track is sampled by chords of this length, whose direction the fixes' scatter hardly swings.
  double chord_m = 40;
  /// A longer chord cuts corners.
  double longest_chord_m = 400;
  /// The first few kilometres do. GCJ-02's shift changes little over them.
  std::size_t most_chords = 150;
  /// Fewer fit somewhere by chance.
  std::size_t fewest_chords = 15;
  /// A chord is on a road if it is within this distance, in a city too.
  double on_road_m = 20;
  /// And within the angle that has this cosine.
  double along_cosine = 0.93;
  /// GCJ-02 and the old national datums are off by less.
  double farthest_m = 750;
  /// The step of the search.
  double cell_m = 10;
  /// A track that is where its map is has more than this share of its chords on roads.
  double fitting_share = 0.75;
  /// A shift must gain this share. In a grid of streets any shift fits a third of them.
  double gained_share = 0.3;
  /// At least this share must run across the others: a straight track fits any parallel road.
  double crossing_share = 0.08;
};
constexpr MapCheckParameters kMapCheck;

struct Chord {
  Geodetic middle;
  Vector2d direction;
};

std::vector<Chord> chords_of(const std::vector<GnssFix>& fixes) {
  std::vector<Chord> chords;
  for (std::size_t from = 0, to = 0; to < fixes.size() && chords.size() < kMapCheck.most_chords; ++to) {
    const Vector3d chord = enu_offset(fixes[from].position, fixes[to].position);
    const double length_m = chord.head<2>().norm();
    if (length_m < kMapCheck.chord_m) continue;
    if (length_m < kMapCheck.longest_chord_m)
      chords.push_back({moved(fixes[from].position, chord / 2), chord.head<2>() / length_m});
    from = to;
  }
  return chords;
}

std::vector<const RoadSegment*> roads_along(const Chord& chord, double within_m, RoadNetwork& network) {
  network.cover(chord.middle, within_m);
  std::vector<const RoadSegment*> found = network.near(chord.middle, within_m);
  std::erase_if(found, [&](const RoadSegment* one) {
    return one->direction.dot(chord.direction) < kMapCheck.along_cosine;
  });
  return found;
}

// A Hough transform: each chord votes once for every shift that would lay it on a road.
Eigen::ArrayXXi votes_of(const std::vector<Chord>& chords, RoadNetwork& network) {
  const auto half = static_cast<int>(kMapCheck.farthest_m / kMapCheck.cell_m);
  const auto reach = static_cast<int>(kMapCheck.on_road_m / kMapCheck.cell_m) - 1;
  Eigen::ArrayXXi votes = Eigen::ArrayXXi::Zero(2 * half + 1, 2 * half + 1);
  for (const Chord& chord : chords) {
    Eigen::ArrayXXi own = Eigen::ArrayXXi::Zero(votes.rows(), votes.cols());
    for (const RoadSegment* road : roads_along(chord, kMapCheck.farthest_m, network)) {
      const Vector2d start = enu_offset(chord.middle, road->start).head<2>() / kMapCheck.cell_m;
      for (int i = 0; i * kMapCheck.cell_m <= road->length_m; ++i) {
        const Eigen::Array2i cell = (start + i * road->direction).array().round().cast<int>();
        if (cell.abs().maxCoeff() + reach <= half)
          own.block(half + cell.x() - reach, half + cell.y() - reach, 2 * reach + 1, 2 * reach + 1) = 1;
      }
    }
    votes += own;
  }
  return votes;
}

}  // namespace

std::optional<Vector2d> map_shift_m(const std::vector<GnssFix>& fixes, std::shared_ptr<RoadSource> roads) {
  const std::vector<Chord> chords = chords_of(fixes);
  if (chords.size() < kMapCheck.fewest_chords) return std::nullopt;
  RoadNetwork network(std::move(roads));
  const auto count = static_cast<double>(chords.size());
  double fitting = 0;
  Matrix2d directions = Matrix2d::Zero();
  for (const Chord& chord : chords) {
    fitting += roads_along(chord, kMapCheck.on_road_m, network).empty() ? 0 : 1 / count;
    directions += chord.direction * chord.direction.transpose() / count;
  }
  if (fitting > kMapCheck.fitting_share || directions.determinant() < kMapCheck.crossing_share)
    return std::nullopt;
  const Eigen::ArrayXXi votes = votes_of(chords, network);
  Eigen::Vector2i best;
  const double shifted = votes.maxCoeff(&best.x(), &best.y()) / count;
  if (shifted < std::max(kMapCheck.fitting_share, fitting + kMapCheck.gained_share)) return std::nullopt;
  return Vector2d(kMapCheck.cell_m * best.cast<double>().array() - kMapCheck.farthest_m);
}

}  // namespace wayfix
