#include "pipeline/report/report_data.hpp"

#include <fmt/format.h>
#include <nlohmann/json.hpp>
#include <set>
#include <utility>
#include "core/geometry/earth.hpp"
#include "core/roads/tiles.hpp"
#include "io/support/text.hpp"
#include "pipeline/report/opening.hpp"
#include "pipeline/report/page.hpp"

namespace wayfix {
namespace {

using PageJson = nlohmann::json;
constexpr std::size_t kMostPoints = 12'000;
constexpr std::size_t kMostPlotPoints = 3'000;
constexpr std::size_t kMostRoadPoints = 150'000;

double to_decimals(double value, int decimals) {
  return std::round(value * std::pow(10.0, decimals)) / std::pow(10.0, decimals);
}

// Calls `visit` for evenly spread items, the last among them.
template <class Item, class Visit>
void for_some(const std::vector<Item>& items, std::size_t most, Visit visit) {
  const std::size_t stride = 1 + items.size() / most;
  for (std::size_t i = 0; i < items.size(); ++i) {
    if (i % stride == 0 || i + 1 == items.size()) visit(items[i]);
  }
}

using Series = std::vector<std::pair<std::int64_t, double>>;

// Samples have a gap where some are missing at their own rate. Rows come once a second at least.
std::int64_t longest_step_ns(const Series& values) {
  constexpr std::int64_t kLeastNs = 1'500'000'000;
  std::vector<std::int64_t> steps_ns{0};
  for (std::size_t i = 1; i < values.size(); ++i) steps_ns.push_back(values[i].first - values[i - 1].first);
  const auto middle = steps_ns.begin() + std::ssize(steps_ns) / 2;
  std::ranges::nth_element(steps_ns, middle);
  return std::max(kLeastNs, *middle / 2 * 5);
}

// Over half a second, which hides the unevenness of single frames.
Series speeds_of(const std::vector<PoseSample>& poses) {
  constexpr double kSpanS = 0.5;
  Series speeds;
  std::size_t from = 0;
  for (std::size_t to = 1; to < poses.size(); ++to) {
    const double span_s = to_seconds(poses[to].timestamp_ns - poses[from].timestamp_ns);
    if (span_s < kSpanS) continue;
    if (span_s > 4 * kSpanS) {  // The poses have a gap.
      from = to;
      continue;
    }
    speeds.emplace_back(
        poses[to].timestamp_ns - to_nanoseconds(span_s / 2),
        (poses[to].T_world_body.translation - poses[from].T_world_body.translation).norm() / span_s);
    from = to;
  }
  return speeds;
}

// As stated, or else from the fix before. A jump of the fixes is no speed.
Series speeds_of(const std::vector<GnssFix>& fixes) {
  Series times;
  for (const GnssFix& fix : fixes) times.emplace_back(fix.timestamp_ns, 0);
  const std::int64_t longest_ns = longest_step_ns(times);
  Series speeds;
  for (std::size_t i = 1; i < fixes.size(); ++i) {
    const std::int64_t step_ns = fixes[i].timestamp_ns - fixes[i - 1].timestamp_ns;
    const double speed = fixes[i].speed_m_s.value_or(
        step_ns > longest_ns
            ? NAN
            : enu_offset(fixes[i - 1].position, fixes[i].position).head<2>().norm() / to_seconds(step_ns));
    if (speed < kFastestVehicleMps) speeds.emplace_back(fixes[i].timestamp_ns, speed);
  }
  return speeds;
}

// The clockwise quarter turns that set a frame upright, where an IMU has told which way is up.
int upright_turns(const Hindsight& hindsight, std::int64_t time_ns) {
  const auto row = std::ranges::lower_bound(hindsight.smoothed, time_ns, {}, &Estimate::timestamp_ns);
  if (row == hindsight.smoothed.end() || !hindsight.counts.imu_used) return 0;
  const Vector3d up = hindsight.calibration.T_cam0_imu.value_or(Pose()).rotation *
                      (row->R_enu_body.conjugate() * Vector3d::UnitZ());
  if (std::abs(up.z()) > up.head<2>().norm()) return 0;  // It looks down.
  return static_cast<int>(4 + std::lround(std::atan2(-up.x(), -up.y()) / (kPi / 2))) % 4;
}

class ReportData {
 public:
  explicit ReportData(const RunResult& result) : result_(result) {}

  [[nodiscard]] PageJson whole() const {
    PageJson data{{"onEarth", result_.is_on_earth()},
                  {"duration", to_decimals(result_.duration_s(), 2)},
                  {"smoothed", result_.is_on_earth() ? track(result_.hindsight.smoothed) : plan()},
                  {"live", track(result_.live)},
                  {"roads", roads()},
                  {"plots", plots()},
                  {"lanes", lanes()}};
    data["truth"] = data["fixes"] = data["frames"] = data["marks"] = PageJson::array();
    add_context(data);
    data["roughness"] = roughness();
    data["roughnessClasses"] = kRoughnessClasses;
    data["bumps"] = bumps();
    if (result_.is_on_earth())
      for_some(result_.truth.track, kMostPoints, [&](const TrackPoint& point) {
        data["truth"].push_back(row(point.timestamp_ns, point.position, 0));
      });
    const std::vector<std::int64_t>& rejected = result_.hindsight.rejected_fixes_ns;
    for_some(result_.fixes, kMostPoints / 2, [&](const GnssFix& fix) {
      data["fixes"].push_back(
          row(fix.timestamp_ns, fix.position,
              std::binary_search(rejected.begin(), rejected.end(), fix.timestamp_ns) ? 1 : 0));
    });
    for (const SampleFrame& sample : result_.sample_frames) {
      PageJson features = PageJson::array();
      for (const Feature& feature : sample.tracked.features)
        features.push_back({std::lround(feature.x_px), std::lround(feature.y_px), feature.is_kept ? 1 : 0});
      PageJson lines = PageJson::array();
      for (const TracedLine& line : sample.tracked.lines) {
        PageJson points = PageJson::array();
        for (const Eigen::Vector2f& point : line.points_px)
          points.push_back({std::lround(point.x()), std::lround(point.y())});
        lines.push_back(
            {{"solid", line.kind == LineKind::kSolid}, {"own", line.bounds_own_lane}, {"points", points}});
      }
      data["frames"].push_back({{"time", time(sample.tracked.timestamp_ns)},
                                {"width", sample.width},
                                {"height", sample.height},
                                {"turns", upright_turns(result_.hindsight, sample.tracked.timestamp_ns)},
                                {"image", jpeg_url(sample.jpeg)},
                                {"features", features},
                                {"lines", lines}});
    }
    return data;
  }

 private:
  [[nodiscard]] double time(std::int64_t time_ns) const {
    return result_.live.empty() ? 0 : to_decimals(to_seconds(time_ns - result_.live.front().timestamp_ns), 2);
  }

  [[nodiscard]] PageJson row(std::int64_t time_ns, const Geodetic& place, double last) const {
    return {time(time_ns), to_decimals(place.latitude_deg, 7), to_decimals(place.longitude_deg, 7),
            to_decimals(last, 1)};
  }

  [[nodiscard]] PageJson track(const std::vector<Estimate>& rows) const {
    PageJson points = PageJson::array();
    const auto is_sure = [](const Estimate& estimate) {
      return estimate.position && estimate.status != Status::kSearching;
    };
    const auto is_break = [&](const Estimate& before, const Estimate& after) {
      return !is_sure(before) || !is_sure(after) || after.timestamp_ns - before.timestamp_ns > kPauseNs;
    };
    const std::size_t stride = 1 + rows.size() / kMostPoints;
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const bool is_first = i == 0 || is_break(rows[i - 1], rows[i]);
      if (!is_sure(rows[i]) ||
          !(is_first || i % stride == 0 || i + 1 == rows.size() || is_break(rows[i], rows[i + 1])))
        continue;
      points.push_back(row(rows[i].timestamp_ns, rows[i].position.value_or(Geodetic()), rows[i].radius_95_m));
      if (is_first) points.back().push_back(1);
    }
    return points;
  }

  // The date, the streets, the findings and the geotagged frames.
  void add_context(PageJson& data) const {
    const std::int64_t start_ns = result_.live.empty() ? 0 : result_.live.front().timestamp_ns;
    data["startMs"] = start_ns > kEraBeginsNs ? PageJson(start_ns / 1'000'000) : PageJson();
    data["isUtc"] = result_.datum.is_utc;
    data["streets"] = data["findings"] = data["photos"] = PageJson::array();
    for (const RouteStretch& stretch : result_.hindsight.route) {
      const std::string name = street_name(stretch);
      data["streets"].push_back({time(stretch.from_ns), time(stretch.to_ns),
                                 name.empty() ? fmt::format("way {}", stretch.way_id) : name});
    }
    for (const Finding& finding : result_.warnings.findings)
      data["findings"].push_back({time(finding.from_ns), time(finding.to_ns), finding.code});
    for_some(result_.geotagged, kMostPlotPoints, [&](const GeotaggedFrame& frame) {
      data["photos"].push_back(row(frame.timestamp_ns, frame.position, frame.sequence));
    });
  }

  // The odometry from above, laid about latitude and longitude zero. The axis along which it spreads least is
  // taken for the vertical.
  [[nodiscard]] PageJson plan() const {
    const std::vector<PoseSample>& poses = result_.hindsight.odometry;
    Eigen::AlignedBox3d box;
    for (const PoseSample& pose : poses) box.extend(pose.T_world_body.translation);
    int vertical = 2;
    if (!poses.empty()) box.sizes().minCoeff(&vertical);
    PageJson points = PageJson::array();
    for_some(poses, kMostPoints, [&](const PoseSample& pose) {
      const Vector3d at = pose.T_world_body.translation - box.center();
      points.push_back(
          row(pose.timestamp_ns, moved({}, {at[vertical == 0 ? 1 : 0], at[vertical == 2 ? 1 : 2], 0}), 0));
    });
    return points;
  }

  // Those of the tiles driven through come first, so that they are the last to be left out.
  [[nodiscard]] PageJson roads() const {
    PageJson lines = PageJson::array();
    std::set<TileId> done;
    std::size_t points = 0;
    for (const double beside_m : {20.0, 350.0}) {
      for_some(result_.hindsight.smoothed, kMostPlotPoints, [&](const Estimate& estimate) {
        if (!result_.roads || !estimate.position || points > kMostRoadPoints) return;
        for (const TileId tile : tiles_around(*estimate.position, beside_m)) {
          if (!done.insert(tile).second) continue;
          for (const Road& road : result_.roads->roads(tile)) {
            points += road.nodes.size() + 1;
            if (points > kMostRoadPoints) break;
            PageJson line = PageJson::array();
            for (const RoadNode& node : road.nodes)
              line.push_back({to_decimals(node.latitude_deg, 6), to_decimals(node.longitude_deg, 6)});
            lines.push_back({{"minor", road.kind == RoadKind::kService}, {"line", line}});
          }
        }
      });
    }
    return lines;
  }

  // The smoothed rows at which the lane, the count or the probability changes, thinned to fit a plot.
  [[nodiscard]] PageJson lanes() const {
    PageJson rows = PageJson::array();
    std::tuple<int, int, double> last;
    for_some(result_.hindsight.smoothed, kMostPlotPoints, [&](const Estimate& row) {
      const std::tuple now(row.lane.value_or(0), row.lanes.value_or(0),
                           to_decimals(row.lane_probability.value_or(0), 1));
      if (std::exchange(last, now) != now)
        rows.push_back(std::tuple_cat(std::tuple(time(row.timestamp_ns)), now));
    });
    return rows;
  }

  // Each as a line from its start to its end.
  [[nodiscard]] PageJson roughness() const {
    PageJson pieces = PageJson::array();
    if (!result_.condition) return pieces;
    for_some(result_.condition->pieces, kMostPoints, [&](const RoughnessPiece& piece) {
      if (!piece.roughness || !piece.middle.position) return;
      PageJson line = PageJson::array();
      for (const double side : {-0.5, 0.5}) {
        const Vector2d offset = side * piece.length_m * piece.middle.direction;
        const Geodetic end = moved(*piece.middle.position, {offset.x(), offset.y(), 0});
        line.push_back({to_decimals(end.latitude_deg, 6), to_decimals(end.longitude_deg, 6)});
      }
      pieces.push_back({{"value", to_decimals(*piece.roughness, 2)}, {"line", line}});
    });
    return pieces;
  }

  [[nodiscard]] PageJson bumps() const {
    PageJson marks = PageJson::array();
    if (!result_.condition) return marks;
    for_some(result_.condition->bumps, kMostPlotPoints, [&](const Bump& bump) {
      if (const std::optional<Geodetic>& place = bump.place.position)
        marks.push_back(
            {{"label", fmt::format("{:.1f} s: {}", time(bump.place.timestamp_ns), label_of(bump))},
             {"at", {to_decimals(place->latitude_deg, 7), to_decimals(place->longitude_deg, 7)}}});
    });
    return marks;
  }

  // Each point is the largest of those that it stands for, so no peak is lost. Points without a value stand
  // on both sides of each unbroken run.
  [[nodiscard]] PageJson series(const char* name, const Series& values) const {
    PageJson points = PageJson::array();
    const auto stride = static_cast<std::ptrdiff_t>(1 + values.size() / kMostPlotPoints);
    const std::int64_t longest_ns = longest_step_ns(values);
    for (auto from = values.begin(); from != values.end();) {
      auto end = std::adjacent_find(
          from, values.end(), [&](const auto& a, const auto& b) { return b.first - a.first > longest_ns; });
      if (end != values.end()) ++end;
      points.push_back({time(from->first - longest_ns / 2), nullptr});
      while (from != end) {
        const auto to = from + std::min(stride, end - from);
        const auto peak = std::max_element(std::exchange(from, to), to,
                                           [](const auto& a, const auto& b) { return a.second < b.second; });
        points.push_back({time(peak->first), to_decimals(peak->second, 2)});
      }
      points.push_back({time(end[-1].first + longest_ns / 2), nullptr});
    }
    return {{"name", name}, {"points", points}};
  }

  template <class Row, class Value>
  [[nodiscard]] PageJson series(const char* name, const std::vector<Row>& rows, Value Row::*member) const {
    Series values;
    for (const Row& one : rows) {
      if constexpr (std::is_same_v<Row, Estimate>) {
        // The first search has a radius of kilometres, beside which nothing else would show.
        if (member == &Estimate::radius_95_m &&
            (!one.position || (one.status == Status::kSearching && values.empty())))
          continue;
        if (!one.position && !values.empty() && result_.is_on_earth()) continue;
      }
      values.emplace_back(one.timestamp_ns, one.*member);
    }
    return series(name, values);
  }

  [[nodiscard]] PageJson plots() const {
    PageJson all = PageJson::array();
    const auto add = [&](const char* title, const std::vector<PageJson>& lines) {
      if (!lines.empty()) all.push_back({{"title", title}, {"series", lines}});
    };
    std::vector<PageJson> errors;
    for (const char* name : {"gnss", "live", "smoothed"}) {
      if (result_.errors.contains(name) && result_.errors.at(name).unaligned)
        errors.push_back(series(name, result_.errors.at(name).unaligned_errors_m));
    }
    add("Error (m)", errors);
    const std::vector<Estimate>& smoothed = result_.hindsight.smoothed;
    if (result_.is_on_earth())
      add("95% radius (m)", {series("live", result_.live, &Estimate::radius_95_m),
                             series("smoothed", smoothed, &Estimate::radius_95_m)});
    std::vector<PageJson> speeds{series("smoothed", smoothed, &Estimate::speed_m_s)};
    if (result_.hindsight.counts.frames > 0)
      speeds.push_back(series("video", speeds_of(result_.hindsight.odometry)));
    if (result_.fixes.size() > 1) speeds.push_back(series("gnss", speeds_of(result_.fixes)));
    add("Speed (m/s)", speeds);
    std::array<Series, 2> lines;
    for (const LaneLines& row : result_.hindsight.lane_lines) {
      if (row.left_m) lines[0].emplace_back(row.timestamp_ns, *row.left_m);
      if (row.right_m) lines[1].emplace_back(row.timestamp_ns, *row.right_m);
    }
    if (!lines[0].empty() || !lines[1].empty())
      add("To the painted lines (m)", {series("left", lines[0]), series("right", lines[1])});
    if (const auto& counts = result_.feature_counts; !counts.empty())
      add("Features", {series("kept", counts, &FrameLog::Count::kept),
                       series("rejected", counts, &FrameLog::Count::rejected)});
    return all;
  }

  const RunResult& result_;
};

}  // namespace

nlohmann::json report_data(const RunResult& result) {
  return ReportData(result).whole();
}

}  // namespace wayfix
