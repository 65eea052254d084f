#include "pipeline/report/privacy.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "core/geometry/earth.hpp"
#include "core/geometry/units.hpp"
#include "pipeline/report/geotag.hpp"

namespace wayfix {
namespace {

// An output rounds a position by less.
constexpr double kRoundingM = 0.2;

bool crosses(const PrivacyZones& zones, const Geodetic& from, const Geodetic& to, double margin_m = 0) {
  return std::ranges::any_of(zones, [&](const PrivacyZone& zone) {
    const Vector3d start = enu_offset(zone.centre, {from.latitude_deg, from.longitude_deg, 0});
    const Vector3d step = enu_offset(zone.centre, {to.latitude_deg, to.longitude_deg, 0}) - start;
    const double share = step.isZero() ? 0 : std::clamp(-start.dot(step) / step.squaredNorm(), 0.0, 1.0);
    return (start + share * step).norm() < zone.radius_m + margin_m + kRoundingM;
  });
}

class PublicRoads : public RoadSource {
 public:
  PublicRoads(std::shared_ptr<RoadSource> source, PrivacyZones zones)
      : source_(std::move(source)), zones_(std::move(zones)) {}

  std::vector<Road> roads(TileId tile) override {
    std::vector<Road> parts;
    for (Road& road : source_->roads(tile)) {
      const std::vector<RoadNode> nodes = std::exchange(road.nodes, {});
      bool is_open = false;
      for (std::size_t i = 1; i < nodes.size(); ++i) {
        const bool was_open = std::exchange(
            is_open, !crosses(zones_, {nodes[i - 1].latitude_deg, nodes[i - 1].longitude_deg, 0},
                              {nodes[i].latitude_deg, nodes[i].longitude_deg, 0}));
        if (is_open && !was_open) parts.emplace_back(road).nodes = {nodes[i - 1]};
        if (is_open) parts.back().nodes.push_back(nodes[i]);
      }
    }
    return parts;
  }

 private:
  std::shared_ptr<RoadSource> source_;
  PrivacyZones zones_;
};

// Each reaches to the rows outside on either side, which are not in it.
std::vector<TimeSpan> spans_inside(const PrivacyZones& zones, const std::vector<Estimate>& rows) {
  std::vector<TimeSpan> spans;
  std::int64_t outside_ns = INT64_MIN;
  std::optional<Geodetic> last;
  for (const Estimate& row : rows) {
    if (!row.position) continue;
    const bool is_open = !spans.empty() && spans.back().to_ns == INT64_MAX;
    if (!is_open && crosses(zones, last.value_or(*row.position), *row.position))
      spans.push_back({outside_ns, INT64_MAX});
    last = row.position;
    if (is_private(zones, *row.position)) continue;
    outside_ns = row.timestamp_ns;
    if (!spans.empty()) spans.back().to_ns = std::min(spans.back().to_ns, outside_ns);
  }
  return spans;
}

bool overlaps(const std::vector<TimeSpan>& spans, std::int64_t from_ns, std::int64_t to_ns) {
  const auto span = std::ranges::upper_bound(spans, from_ns, {}, &TimeSpan::to_ns);
  return span != spans.end() && span->from_ns < to_ns;
}

void hide_rows(const PrivacyZones& zones, const std::vector<TimeSpan>& spans, std::vector<Estimate>& rows) {
  std::vector<Estimate> kept;
  for (Estimate& row : rows) {
    if (overlaps(spans, row.timestamp_ns, row.timestamp_ns) ||
        (row.position && is_private(zones, *row.position)))
      continue;
    if (!kept.empty() && row.position &&
        (crosses(zones, kept.back().position.value_or(*row.position), *row.position) ||
         overlaps(spans, kept.back().timestamp_ns, row.timestamp_ns)))
      kept.push_back({std::midpoint(kept.back().timestamp_ns, row.timestamp_ns)});
    kept.push_back(std::move(row));
  }
  rows = std::move(kept);
}

// What is left of a stretch has its share of the length by time.
void hide_route(const std::vector<TimeSpan>& spans, std::vector<RouteStretch>& route) {
  std::vector<RouteStretch> kept;
  for (const RouteStretch& whole : route) {
    const auto keep = [&](std::int64_t from_ns, std::int64_t to_ns) {
      if (to_ns <= from_ns) return;
      RouteStretch& part = kept.emplace_back(whole);
      part.length_m *=
          static_cast<double>(to_ns - from_ns) / static_cast<double>(whole.to_ns - whole.from_ns);
      part.from_ns = from_ns;
      part.to_ns = to_ns;
    };
    std::int64_t from_ns = whole.from_ns;
    for (const TimeSpan& span : spans) {
      keep(from_ns, std::min(span.from_ns, whole.to_ns));
      from_ns = std::max(from_ns, span.to_ns);
    }
    keep(from_ns, whole.to_ns);
  }
  route = std::move(kept);
}

}  // namespace

bool is_private(const PrivacyZones& zones, const Geodetic& place, double margin_m) {
  return crosses(zones, place, place, margin_m);
}

void hide_zones(const PrivacyZones& zones, RunResult& result) {
  if (zones.empty()) return;
  Hindsight& hindsight = result.hindsight;
  const bool was_on_earth = result.is_on_earth();
  const std::vector<TimeSpan> spans = spans_inside(zones, hindsight.smoothed);
  const auto is_hidden_time = [&](const auto& sample) {
    return overlaps(spans, sample.timestamp_ns, sample.timestamp_ns);
  };
  const auto is_hidden = [&](const auto& sample) {
    return is_hidden_time(sample) || is_private(zones, sample.position);
  };
  hide_rows(zones, spans, result.live);
  hide_rows(zones, spans, hindsight.smoothed);
  hide_route(spans, hindsight.route);
  std::erase_if(result.fixes, is_hidden);
  std::erase_if(hindsight.rejected_fixes_ns, [&](std::int64_t time_ns) {
    return !std::ranges::binary_search(result.fixes, time_ns, {}, &GnssFix::timestamp_ns);
  });
  std::erase_if(result.truth.track, is_hidden);
  std::erase_if(hindsight.odometry, is_hidden_time);
  std::erase_if(hindsight.lane_lines, is_hidden_time);
  std::erase_if(result.located, is_hidden_time);
  std::erase_if(result.feature_counts, is_hidden_time);
  // A picture is kept only if it is surely from outside.
  std::erase_if(result.sample_frames, [&](const SampleFrame& frame) {
    const std::optional<Estimate> row = estimate_between(hindsight.smoothed, frame.tracked.timestamp_ns);
    return !row || !row->position || is_private(zones, *row->position, row->radius_95_m);
  });
  if (std::optional<RoadCondition>& condition = result.condition) {
    const auto is_hidden_place = [&](const RoadPlace& place, double reach_m) {
      return is_hidden_time(place) || (place.position && is_private(zones, *place.position, reach_m));
    };
    std::erase_if(condition->pieces,
                  [&](const RoughnessPiece& piece) { return is_hidden_place(piece.middle, piece.length_m); });
    for (std::vector<Bump>* jolts : {&condition->bumps, &condition->weak_jolts})
      std::erase_if(*jolts, [&](const Bump& jolt) { return is_hidden_place(jolt.place, 0); });
  }
  if (result.roads) result.roads = std::make_shared<PublicRoads>(result.roads, zones);
  if (!spans.empty())
    result.notes.emplace_back(
        "What lies in a privacy zone is left out of every output, and of the distance.");
  if (!was_on_earth || result.is_on_earth()) return;
  result.why_not_on_earth = "The whole drive lies in a privacy zone, so no position is written.";
  result.warnings.emplace_back(result.why_not_on_earth);
}

}  // namespace wayfix
