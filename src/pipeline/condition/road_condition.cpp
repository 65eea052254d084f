#include "pipeline/condition/road_condition.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>
#include <numeric>
#include <set>
#include <span>
#include <utility>

#include "core/roads/driven_route.hpp"
#include "core/roads/tiles.hpp"
#include "io/support/text.hpp"

namespace wayfix {
namespace {

struct ConditionParameters {
  /// The length for which profilers give the IRI.
  double piece_m = 20;
  /// 50 km/h. A road's heights have a spectrum that falls with the square of the wavenumber (ISO 8608), so
  /// the power of a linear vehicle's shaking is in proportion to its speed.
  double reference_m_s = 50 / 3.6;
  /// Below 9 km/h the engine and the passengers shake a car as much as the road does.
  double crawl_m_s = 2.5;
  /// A piece is measured if this share of its length is.
  double measured_share = 0.6;
  /// And at least two wheelbases.
  double shortest_measured_m = 6;
  /// Pieces run on over a shorter way, such as a junction's.
  double shortest_way_m = 60;
  /// The RMS of a body's shaking about two to three axes over its mean magnitude: 1.13 and 1.09 for Gaussian
  /// noise.
  double rms_per_mean = 1.11;
  /// Both axles have crossed a hole, and the body has rocked once, within this time.
  std::int64_t jolt_ns = 600'000'000;
  /// Jolts that are closer in time than this are one, with its ringing.
  std::int64_t apart_ns = 2'000'000'000;
  /// A jolt of this share of a bump confirms one: the next pass hits the hole less squarely.
  double weak_share = 0.7;
  /// A mapped feature explains a bump within this distance: the errors of the track and the map, and a
  /// wheelbase.
  double explained_within_m = 15;
};

constexpr ConditionParameters kCondition;

/// Reads the rows of a drive at any time between them.
class Timeline {
 public:
  Timeline(const Hindsight& hindsight, bool has_own_speed)
      : rows_(hindsight.smoothed), route_(hindsight.route), has_own_speed_(has_own_speed) {}

  /// From the row before `row` to it.
  [[nodiscard]] double step_m(std::size_t row) const {
    return has_own_speed_ || (is_placed(rows_[row - 1]) && is_placed(rows_[row]))
               ? driven_between_m(rows_[row - 1], rows_[row])
               : 0;
  }

  [[nodiscard]] double speed_m_s(std::int64_t time_ns) const {
    const auto [row, share] = around(time_ns);
    return step_m(row) > 0 && share >= 0 && share <= 1
               ? std::lerp(rows_[row - 1].speed_m_s, rows_[row].speed_m_s, share)
               : 0;
  }

  [[nodiscard]] RoadPlace place_at(std::int64_t time_ns) const {
    const auto [row, share] = around(time_ns);
    const Estimate& before = rows_[row - 1];
    const Estimate& after = rows_[row];
    RoadPlace place{time_ns};
    place.speed_m_s = speed_m_s(time_ns);
    if (!is_placed(before) || !is_placed(after)) return place;
    place.position =
        moved(before.position.value(), share * enu_offset(before.position.value(), after.position.value()));
    place.direction = (before.velocity_enu_m_s + after.velocity_enu_m_s).head<2>().normalized();
    const auto stretch = std::ranges::lower_bound(route_, time_ns, {}, &RouteStretch::to_ns);
    if (stretch == route_.end() || stretch->from_ns > time_ns) return place;
    place.way_id = stretch->way_id;
    place.is_forward = stretch->is_forward;
    return place;
  }

 private:
  static bool is_placed(const Estimate& row) { return row.position && row.status != Status::kSearching; }

  // The row after a time, and how far that time is on the way to it.
  [[nodiscard]] std::pair<std::size_t, double> around(std::int64_t time_ns) const {
    const auto after =
        std::ranges::lower_bound(rows_.begin() + 1, rows_.end() - 1, time_ns, {}, &Estimate::timestamp_ns);
    return {after - rows_.begin(), to_seconds(time_ns - after[-1].timestamp_ns) /
                                       to_seconds(after->timestamp_ns - after[-1].timestamp_ns)};
  }

  const std::vector<Estimate>& rows_;
  const std::vector<RouteStretch>& route_;
  bool has_own_speed_;
};

// Pieces are counted from where a way is entered, so that passes share them. A pause and the end of the drive
// cut one short too.
std::vector<RoughnessPiece> cut_into_pieces(const Hindsight& hindsight, const Timeline& timeline) {
  const std::vector<Estimate>& rows = hindsight.smoothed;
  std::vector<RoughnessPiece> pieces{{{rows[0].timestamp_ns, rows[0].timestamp_ns}}};
  const auto drive = [&](std::int64_t to_ns, double m_per_ns) {
    for (RoughnessPiece* piece = &pieces.back();; piece = &pieces.back()) {
      const double left_m = kCondition.piece_m - piece->length_m;
      const double step_m = m_per_ns * static_cast<double>(to_ns - piece->span.to_ns);
      piece->length_m += std::min(step_m, left_m);
      piece->span.to_ns = step_m <= left_m ? to_ns : piece->span.to_ns + std::llround(left_m / m_per_ns);
      if (step_m <= left_m) return;
      pieces.push_back({{piece->span.to_ns, piece->span.to_ns}});
    }
  };
  auto stretch = hindsight.route.begin();
  for (std::size_t i = 1; i < rows.size(); ++i) {
    const std::int64_t now_ns = rows[i].timestamp_ns;
    const std::int64_t interval_ns = now_ns - rows[i - 1].timestamp_ns;
    if (interval_ns > kPauseNs || interval_ns <= 0) {
      pieces.push_back({{now_ns, now_ns}});
      continue;
    }
    const double m_per_ns = timeline.step_m(i) / static_cast<double>(interval_ns);
    for (; stretch != hindsight.route.end() && stretch->from_ns <= now_ns; ++stretch) {
      if (stretch->length_m < kCondition.shortest_way_m || stretch->from_ns <= pieces.back().span.to_ns)
        continue;
      drive(stretch->from_ns, m_per_ns);
      pieces.push_back({{stretch->from_ns, stretch->from_ns}});
    }
    drive(now_ns, m_per_ns);
  }
  std::erase_if(pieces, [](const RoughnessPiece& piece) { return piece.length_m < 1; });
  return pieces;
}

// A mean of magnitudes, as the IRI is, so that one hole does not stand for a whole piece.
void measure_piece(RoughnessPiece& piece, const std::vector<Shake>& shakes, const Timeline& timeline) {
  double measured_m = 0;
  double sum = 0;
  for (auto shake = std::ranges::upper_bound(shakes, piece.span.from_ns, {}, &Shake::timestamp_ns);
       shake != shakes.end() && shake->timestamp_ns <= piece.span.to_ns; ++shake) {
    const double speed_m_s = timeline.speed_m_s(shake->timestamp_ns);
    if (speed_m_s < kCondition.crawl_m_s) continue;
    measured_m += speed_m_s * shake->duration_s;
    sum += std::sqrt(shake->power * speed_m_s * kCondition.reference_m_s) * shake->duration_s;
  }
  piece.middle = timeline.place_at(std::midpoint(piece.span.from_ns, piece.span.to_ns));
  piece.middle.speed_m_s = piece.length_m / piece.span.length_s();
  if (measured_m > std::max(kCondition.measured_share * piece.length_m, kCondition.shortest_measured_m))
    piece.roughness = kCondition.rms_per_mean * sum / measured_m;
}

// The peaks of the shaking's RMS over the time of a jolt.
std::vector<Bump> jolts_of(const std::vector<Shake>& shakes, const Timeline& timeline) {
  std::vector<Bump> jolts;
  double energy = 0;
  double span_s = 0;
  for (std::size_t i = 0, first = 0, end = 0; i < shakes.size(); ++i) {
    const std::int64_t now_ns = shakes[i].timestamp_ns;
    for (; end < shakes.size() && shakes[end].timestamp_ns < now_ns + kCondition.jolt_ns / 2; ++end) {
      energy += shakes[end].power * shakes[end].duration_s;
      span_s += shakes[end].duration_s;
    }
    for (; shakes[first].timestamp_ns < now_ns - kCondition.jolt_ns / 2; ++first) {
      energy -= shakes[first].power * shakes[first].duration_s;
      span_s -= shakes[first].duration_s;
    }
    const double severity =
        std::sqrt(std::max(0.0, energy) / std::max(span_s, to_seconds(kCondition.jolt_ns)));
    if (severity < kCondition.weak_share * kBumpSeverity || timeline.speed_m_s(now_ns) < kCondition.crawl_m_s)
      continue;
    const bool is_same = !jolts.empty() && now_ns - jolts.back().place.timestamp_ns < kCondition.apart_ns;
    if (is_same && severity <= jolts.back().severity) continue;
    // The wheel strikes at the hardest sample, and the ringing comes after it.
    const auto strike =
        std::ranges::max_element(std::span(shakes).subspan(first, end - first), {}, &Shake::power);
    (is_same ? jolts.back() : jolts.emplace_back()) = Bump{{strike->timestamp_ns}, severity};
  }
  for (Bump& jolt : jolts) jolt.place = timeline.place_at(jolt.place.timestamp_ns);
  return jolts;
}

std::string cells_of(const RoadPlace& place) {
  if (!place.position) return ",,";
  return fmt::format("{:.7f},{:.7f},{}", place.position->latitude_deg, place.position->longitude_deg,
                     place.way_id ? std::to_string(*place.way_id) : "");
}

}  // namespace

double RoadCondition::measured_m() const {
  double sum = 0;
  for (const RoughnessPiece& piece : pieces) sum += piece.roughness ? piece.length_m : 0;
  return sum;
}

RoadCondition measure_condition(const std::vector<Shake>& shakes, const Hindsight& hindsight,
                                bool has_own_speed) {
  if (hindsight.smoothed.size() < 2) return {};
  const Timeline timeline(hindsight, has_own_speed);
  RoadCondition condition{cut_into_pieces(hindsight, timeline)};
  for (RoughnessPiece& piece : condition.pieces) measure_piece(piece, shakes, timeline);
  for (Bump& jolt : jolts_of(shakes, timeline))
    (jolt.severity < kBumpSeverity ? condition.weak_jolts : condition.bumps).push_back(std::move(jolt));
  return condition;
}

void explain_bumps(std::vector<Bump>& bumps, RoadSource& roads) {
  constexpr std::array kNames{"traffic_calming", "level_crossing", "bridge_joint"};
  std::map<TileId, std::vector<Road>> tiles;
  for (Bump& bump : bumps) {
    if (!bump.place.position || !bump.place.way_id) continue;
    const Geodetic& place = bump.place.position.value();
    std::vector<const Road*> near;
    std::set<std::int64_t> own_nodes;
    for (const TileId tile : tiles_around(place, kCondition.explained_within_m)) {
      if (!tiles.contains(tile)) tiles[tile] = roads.roads(tile);
      for (const Road& road : tiles[tile]) {
        if (!road.features.empty()) near.push_back(&road);
        for (std::size_t i = 0; road.way_id == bump.place.way_id && i < road.nodes.size(); ++i)
          own_nodes.insert(road.nodes[i].id);
      }
    }
    double nearest_m = kCondition.explained_within_m;
    for (const Road* road : near) {
      // A bridge overhead explains nothing, so the feature's way must touch the one that was driven.
      if (std::ranges::none_of(road->nodes,
                               [&](const RoadNode& node) { return own_nodes.contains(node.id); }))
        continue;
      for (const RoadFeature& feature : road->features) {
        const auto node = std::ranges::find(road->nodes, feature.node_id, &RoadNode::id);
        const double distance_m =
            node == road->nodes.end()
                ? HUGE_VAL
                : enu_offset(place, {node->latitude_deg, node->longitude_deg, 0}).head<2>().norm();
        if (distance_m >= nearest_m) continue;
        nearest_m = distance_m;
        bump.explained_by = kNames.at(static_cast<std::size_t>(feature.kind));
      }
    }
  }
}

std::string label_of(const Bump& bump) {
  std::string cause = bump.explained_by.empty() ? "" : ", at the map's " + bump.explained_by;
  std::ranges::replace(cause, '_', ' ');
  return fmt::format("a bump of {:.1f} m/s²{}", bump.severity, cause);
}

std::string roughness_csv(const RoadCondition& condition) {
  std::string text = "from_ns,to_ns,latitude,longitude,way_id,length_m,speed,roughness,iri\n";
  for (const RoughnessPiece& piece : condition.pieces) {
    const std::optional<double> iri = piece.roughness && condition.iri
                                          ? std::optional(*piece.roughness * condition.iri->iri_per_roughness)
                                          : std::nullopt;
    text += fmt::format("{},{},{},{:.1f},{:.2f},{},{}\n", piece.span.from_ns, piece.span.to_ns,
                        cells_of(piece.middle), piece.length_m, piece.middle.speed_m_s,
                        csv_cell(piece.roughness, 3), csv_cell(iri, 2));
  }
  return text;
}

std::string bumps_csv(const RoadCondition& condition) {
  std::string text = "timestamp_ns,latitude,longitude,way_id,speed,severity,photo,explained_by\n";
  for (const Bump& bump : condition.bumps)
    text += fmt::format("{},{},{:.2f},{:.2f},{},{}\n", bump.place.timestamp_ns, cells_of(bump.place),
                        bump.place.speed_m_s, bump.severity, bump.place.photo, bump.explained_by);
  return text;
}

}  // namespace wayfix
