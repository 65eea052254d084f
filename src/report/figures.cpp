#include "report/figures.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "geometry/earth.hpp"
#include "roads/tiles.hpp"

namespace wayfix {
namespace {

// These keep the report of a long drive to a few megabytes.
constexpr std::size_t kMostPoints = 20'000;
constexpr std::size_t kMostRoadPoints = 150'000;

using Line = std::vector<Vector2d>;

// North is up, so y is turned over.
std::string polyline(const Line& line, const std::string& style) {
  std::string text = fmt::format(R"(<polyline class="{}" points=")", style);
  const std::size_t stride = 1 + line.size() / kMostPoints;
  for (std::size_t i = 0; i < line.size(); i += stride)
    text += fmt::format("{:.1f},{:.1f} ", line[i].x(), -line[i].y());
  return text + "\"/>\n";
}

Line line_of(const std::vector<Estimate>& rows, const LocalFrame& frame) {
  Line line;
  for (const Estimate& row : rows) {
    if (row.position && row.status != Status::kSearching)
      line.emplace_back(frame.to_local(*row.position).head<2>());
  }
  return line;
}

// Without the axis along which the path spreads least, which is taken for the vertical.
Line plan_of(const std::vector<PoseSample>& poses) {
  Eigen::AlignedBox3d box;
  for (const PoseSample& pose : poses) box.extend(pose.T_world_body.translation);
  int vertical = 2;
  if (!poses.empty()) box.sizes().minCoeff(&vertical);
  Line line;
  for (const PoseSample& pose : poses)
    line.emplace_back(pose.T_world_body.translation[vertical == 0 ? 1 : 0],
                      pose.T_world_body.translation[vertical == 2 ? 1 : 2]);
  return line;
}

std::string roads_along(const RunResult& result, const LocalFrame& frame, const Eigen::AlignedBox2d& view) {
  constexpr double kBesideM = 350;
  constexpr std::size_t kEveryRows = 50;
  std::set<TileId> tiles;
  const std::vector<Estimate>& rows = result.hindsight.smoothed;
  for (std::size_t i = 0; result.roads && i < rows.size(); i += kEveryRows) {
    if (!rows[i].position) continue;
    for (const TileId tile : tiles_around(rows[i].position.value_or(Geodetic()), kBesideM))
      tiles.insert(tile);
  }
  std::string text;
  std::size_t points = 0;
  for (const TileId tile : tiles) {
    for (const Road& road : result.roads->roads(tile)) {
      Line line;
      Eigen::AlignedBox2d box;
      for (const RoadNode& node : road.nodes)
        box.extend(line.emplace_back(frame.to_local({node.latitude_deg, node.longitude_deg, 0}).head<2>()));
      if (!box.intersects(view) || (points += line.size()) > kMostRoadPoints) continue;
      text += polyline(line, road.kind == RoadKind::kService ? "road minor" : "road");
    }
  }
  return text;
}

std::string fix_marks(const RunResult& result, const LocalFrame& frame, double radius) {
  const std::vector<std::int64_t>& rejected = result.hindsight.rejected_fixes_ns;
  const std::size_t stride = 1 + result.fixes.size() / kMostPoints;
  std::string text;
  for (std::size_t i = 0; i < result.fixes.size(); i += stride) {
    const Vector3d at = frame.to_local(result.fixes[i].position);
    const bool is_rejected =
        std::binary_search(rejected.begin(), rejected.end(), result.fixes[i].timestamp_ns);
    text += fmt::format("<circle class=\"{}\" cx=\"{:.1f}\" cy=\"{:.1f}\" r=\"{:.2f}\"/>\n",
                        is_rejected ? "rejected" : "fix", at.x(), -at.y(), radius);
  }
  return text;
}

// The largest of 1, 2 and 5 times a power of ten that is not above `value`.
double round_below(double value) {
  const double power = std::pow(10.0, std::floor(std::log10(value)));
  return power * (value >= 5 * power ? 5 : value >= 2 * power ? 2 : 1);
}

}  // namespace

std::string map_figure(const RunResult& result) {
  constexpr double kAspect = 1.6;
  const LocalFrame frame(result.live.empty() ? Geodetic() : result.live.back().position.value_or(Geodetic()));
  const Line track =
      result.is_on_earth() ? line_of(result.hindsight.smoothed, frame) : plan_of(result.hindsight.odometry);
  Eigen::AlignedBox2d view(track.empty() ? Vector2d::Zero() : track.front());
  for (const Vector2d& point : track) view.extend(point);
  const double width = std::max(view.sizes().x(), kAspect * view.sizes().y()) * 1.1 + 100;
  const Vector2d half(width / 2, width / 2 / kAspect);
  view = {view.center() - half, view.center() + half};

  std::string text = fmt::format(
      "<svg class=\"map\" role=\"img\" aria-label=\"The track\" viewBox=\"{:.1f} {:.1f} {:.1f} {:.1f}\" "
      "style=\"--unit:{:.3f}px\">\n",
      view.min().x(), -view.max().y(), width, width / kAspect, width / 1000);
  if (result.is_on_earth()) {
    Line truth;
    for (const TrackPoint& point : result.truth.track)
      truth.emplace_back(frame.to_local(point.position).head<2>());
    text += roads_along(result, frame, view) + fix_marks(result, frame, width / 350) +
            polyline(truth, "truth") + polyline(line_of(result.live, frame), "live");
  }
  const double bar_m = round_below(width / 5);
  const Vector2d bar = view.min() + Vector2d::Constant(width / 40);
  return text + polyline(track, "smoothed") + polyline({bar, bar + Vector2d(bar_m, 0)}, "bar") +
         fmt::format("<text x=\"{:.1f}\" y=\"{:.1f}\" font-size=\"{:.1f}\">{:g} m</text></svg>\n", bar.x(),
                     -bar.y() - width / 120, width / 60, bar_m);
}

std::string time_figure(const std::vector<Series>& series, std::int64_t first_ns, std::int64_t last_ns) {
  constexpr double kWidth = 900;
  constexpr double kHeight = 130;
  double most = 0.1;
  for (const Series& one : series) {
    for (const auto& [time_ns, value] : one.values) most = std::max(most, value);
  }
  const double duration_s = std::max(0.1, to_seconds(last_ns - first_ns));
  std::string text = fmt::format(
      "<svg class=\"plot\" role=\"img\" aria-label=\"A plot over time\" viewBox=\"-50 {} {} {}\">\n",
      -kHeight - 12, kWidth + 80, kHeight + 36);
  const double value_step = round_below(most / 2);
  for (int i = 0; i * value_step <= most; ++i) {
    const double y = i * value_step / most * kHeight;
    text +=
        polyline({{0, y}, {kWidth, y}}, "grid") +
        fmt::format("<text x=\"-8\" y=\"{:.0f}\" text-anchor=\"end\">{:g}</text>\n", 4 - y, i * value_step);
  }
  const double time_step = round_below(duration_s / 4);
  for (int i = 0; i * time_step <= duration_s; ++i) {
    text += fmt::format("<text x=\"{:.0f}\" y=\"18\" text-anchor=\"middle\">{:g} s</text>\n",
                        i * time_step / duration_s * kWidth, i * time_step);
  }
  for (const Series& one : series) {
    Line line;
    for (const auto& [time_ns, value] : one.values)
      line.emplace_back(to_seconds(time_ns - first_ns) / duration_s * kWidth, value / most * kHeight);
    text += polyline(line, one.style);
  }
  return text + "</svg>\n";
}

}  // namespace wayfix
