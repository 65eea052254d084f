#include "core/odometry/lane_measurer.hpp"

namespace wayfix {
namespace {

LineKind kind_of(const OwnLane::Line& line) {
  if (!line) return LineKind::kNone;
  return line->pattern.is_solid() ? LineKind::kSolid : LineKind::kDashed;
}

float certainty_of(const OwnLane::Line& line) {
  return line ? line->pattern.certainty() : 1;
}

}  // namespace

void LaneMeasurer::follow(const RoadView& road, std::int64_t timestamp_ns, double height_m,
                          const Vector3d& body_cam) {
  const OwnLane& lane = road.lane();
  const OwnLane::Side left = road.looks_back() ? OwnLane::kRight : OwnLane::kLeft;
  const OwnLane::Side right = road.looks_back() ? OwnLane::kLeft : OwnLane::kRight;
  const auto distance_m = [&](OwnLane::Side side) {
    const OwnLane::Line& line = lane.line(side);
    return line ? std::optional(std::abs(line->place) * height_m) : std::nullopt;
  };
  const int crossed = !road.crossed() ? 0 : road.crossed() == left ? 1 : -1;
  latest_ = {timestamp_ns, distance_m(left), distance_m(right), kind_of(lane.line(left)),
             kind_of(lane.line(right))};
  if (crossed != 0) latest_.change = crossed > 0 ? LaneChange::kLeft : LaneChange::kRight;
  if (keep_history_) history_.push_back(latest_);

  const double width_m = lane.width().value_or(lane.expected_width()) * height_m;
  const double camera_left_m =
      latest_.left_m ? width_m / 2 - *latest_.left_m : latest_.right_m.value_or(0) - width_m / 2;
  const double body_left_m = (road.looks_back() ? 1 : -1) * road.axes().col(0).dot(body_cam);
  if (!sighting_) sighting_.emplace();
  sighting_->append(
      {{kind_of(lane.next_line(left)), latest_.left, latest_.right, kind_of(lane.next_line(right))},
       {certainty_of(lane.next_line(left)), certainty_of(lane.line(left)), certainty_of(lane.line(right)),
        certainty_of(lane.next_line(right))},
       crossed,
       static_cast<float>(camera_left_m + body_left_m),
       static_cast<float>(width_m)});
}

std::vector<TracedLine> traced_lines(const RoadView& road, const Camera& camera, double scale) {
  std::vector<TracedLine> lines;
  const auto add = [&](const OwnLane::Line& line, bool bounds_own_lane) {
    if (!line) return;
    TracedLine& traced = lines.emplace_back(TracedLine{kind_of(line), bounds_own_lane, {}});
    for (const Vector3d& point : road.trace(*line)) {
      if (const std::optional<Vector2d> pixel = unfolded_pixel(camera, point))
        traced.points_px.emplace_back(((pixel->array() + 0.5) * scale - 0.5).cast<float>());
    }
  };
  for (const OwnLane::Side side : {OwnLane::kLeft, OwnLane::kRight}) {
    add(road.lane().line(side), true);
    add(road.lane().next_line(side), false);
  }
  return lines;
}

}  // namespace wayfix
