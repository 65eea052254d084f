#include "core/road_view/own_lane.hpp"

#include <algorithm>
#include <utility>

namespace wayfix {
namespace {

/// Lengths are in camera heights, and merits are log-odds.
struct OwnLaneParameters {
  /// A line is as likely as not with this much paint in view.
  double even_paint = 0.6;
  /// Above this, more paint proves no more.
  double ample_paint = 3;
  /// Even a dashed line has some paint in view nearly all the time.
  double unseen_cost_per_s = 2;
  /// A line's paint counts by this share at first sight.
  double first_share = 0.5;
  /// It counts in full after this time, in which an arrow passes.
  double proving_s = 0.6;
  /// The spread of a width's logarithm over all cameras and lanes.
  double any_width_sigma = 0.3;
  /// And from one lane to the next.
  double known_width_sigma = 0.12;
  /// The known width is a mean over this time.
  double width_memory_s = 3;
  /// No odd width costs more than this, so that a wrong memory is overcome.
  double worst_width = 3;
  /// A lane of 2.6 m, from 3 m above it.
  double narrowest = 0.9;
  /// One of 4.5 m, from about 1 m.
  double widest = 4.6;
  /// Two lines a lane apart support each other.
  double pair_merit = 1;
  /// A line keeps its office against an equal.
  double holding_merit = 0.5;
  /// A vehicle keeps to the middle of its lane, so a new line within this share of a lane of it is an arrow.
  double under_share = 0.2;
  /// The cost of taking it for a line all the same.
  double under_cost = 1.5;
  /// A line farther than this share of a lane bounds another.
  double farthest_share = 0.9;
  /// The next line out is a lane's width away, to within this share: a roll of two degrees makes a fifth.
  double next_within = 0.35;
  /// Lying just there is worth this much, which makes up for the little of it that is in view.
  double next_merit = 1;
  /// A line is crossed once it is this far on the other side.
  double crossed_by = 0.04;
  /// It must have been the lane's own for this long.
  double crossing_held_s = 0.7;
  /// Where the paint has ended, a line that is carried on drifts.
  double crossing_unseen_s = 0.3;
  /// A line may be lost while it is under the camera. It was crossed if it was last this share of a lane away
  /// on one side.
  double nearly_crossed = 0.15;
  /// Within this time one must be as near on the other.
  double refound_s = 0.8;
};
constexpr OwnLaneParameters kOwnLane;

double merit_of_line(const PaintedLine& line) {
  const OwnLaneParameters& model = kOwnLane;
  const double share = std::lerp(model.first_share, 1.0, std::min(1.0, line.age_s / model.proving_s));
  return std::log(std::clamp(share * line.paint, 1e-3, model.ample_paint) / model.even_paint) -
         model.unseen_cost_per_s * line.unseen_s;
}

double sign_of(int side) {
  return side == OwnLane::kLeft ? -1 : 1;
}

}  // namespace

std::optional<double> OwnLane::width() const {
  const auto& [left, right] = own_;
  return left && right ? std::optional(right->place - left->place) : std::nullopt;
}

std::vector<int> OwnLane::ids() const {
  std::vector<int> ids;
  for (const Line& line : {own_[kLeft], own_[kRight], next_[kLeft], next_[kRight]}) {
    if (line) ids.push_back(line->id);
  }
  return ids;
}

std::optional<OwnLane::Side> OwnLane::notice_crossing(const std::vector<PaintedLine>& lines) {
  for (const Side side : {kLeft, kRight}) {
    const auto now =
        std::find_if(lines.begin(), lines.end(), [&](const PaintedLine& line) { return is_own(side, line); });
    if (now == lines.end() || sign_of(side) * now->place > -kOwnLane.crossed_by) continue;
    own_[1 - side] = std::exchange(own_[side], next_[side]);
    held_s_[1 - side] = std::exchange(held_s_[side], 0);
    if (held_s_[1 - side] >= kOwnLane.crossing_held_s && now->unseen_s < kOwnLane.crossing_unseen_s)
      return side;
    break;
  }
  return std::nullopt;
}

double OwnLane::merit(const PaintedLine* left, const PaintedLine* right,
                      const std::vector<PaintedLine>& lines) const {
  const OwnLaneParameters& model = kOwnLane;
  const double lane = expected_width();
  const double sigma = std::lerp(model.any_width_sigma, model.known_width_sigma, width_trust_);
  const auto oddness = [&](double width) {
    return std::min(model.worst_width, square(std::log(width / lane) / sigma) / 2);
  };
  double merit = 0;
  for (const auto& [side, line] : {std::pair(kLeft, left), std::pair(kRight, right)}) {
    if (line == nullptr) continue;
    const bool is_held = is_own(side, *line);
    const double distance = sign_of(side) * line->place;
    if (distance < (is_held ? -model.crossed_by : model.crossed_by)) return -HUGE_VAL;
    merit += merit_of_line(*line) + (is_held ? model.holding_merit : 0);
    if (!is_held && distance < model.under_share * lane) merit -= model.under_cost;
    if (distance > model.farthest_share * lane && (left == nullptr || right == nullptr))
      merit -= model.worst_width;
  }
  const double from = left != nullptr ? left->place : 0;
  const double to = right != nullptr ? right->place : 0;
  if (left != nullptr && right != nullptr) {
    if (to - from < model.narrowest || to - from > model.widest) return -HUGE_VAL;
    merit += model.pair_merit - oddness(to - from);
  }
  for (const PaintedLine& line : lines) {
    if (line.place > from && line.place < to && std::abs(line.place) > model.under_share * lane)
      merit -= std::max(0.0, merit_of_line(line));
  }
  return merit;
}

std::optional<OwnLane::Side> OwnLane::follow(const std::vector<PaintedLine>& lines, double interval_s) {
  std::optional<Side> crossed = notice_crossing(lines);
  std::vector<const PaintedLine*> choices{nullptr};
  for (const PaintedLine& line : lines) choices.push_back(&line);
  std::array<const PaintedLine*, 2> best{};
  double most = 0;
  for (const PaintedLine* left : choices) {
    for (const PaintedLine* right : choices) {
      if (const double value = merit(left, right, lines); value > most) {
        most = value;
        best = {left, right};
      }
    }
  }
  for (const Side side : {kLeft, kRight}) {
    const bool is_held = best[side] != nullptr && is_own(side, *best[side]);
    held_s_[side] = is_held ? held_s_[side] + interval_s : 0;
    own_[side] = best[side] != nullptr ? Line(*best[side]) : std::nullopt;
  }
  const double gain = 1 - std::exp(-interval_s / kOwnLane.width_memory_s);
  if (const std::optional<double> seen = width()) {
    width_trust_ += gain * (1 - width_trust_);
    log_width_ += gain / width_trust_ * (std::log(*seen) - log_width_);
  }
  find_next_lines(lines);
  const std::optional<Side> inferred = infer_crossing(crossed.has_value(), interval_s);
  if (inferred) crossed = inferred;
  return crossed;
}

std::optional<OwnLane::Side> OwnLane::infer_crossing(bool was_seen, double interval_s) {
  std::optional<Side> crossed;
  for (const Side side : {kLeft, kRight}) {
    unneared_s_[side] = was_seen ? HUGE_VAL : unneared_s_[side] + interval_s;
    const Line& line = own_[side];
    if (!line || line->unseen_s >= kOwnLane.crossing_unseen_s ||
        std::abs(line->place) > kOwnLane.nearly_crossed * expected_width())
      continue;
    const auto other = static_cast<Side>(1 - side);
    if (unneared_s_[other] < kOwnLane.refound_s) crossed = other;
    unneared_s_[other] = HUGE_VAL;
    if (held_s_[side] >= kOwnLane.crossing_held_s) unneared_s_[side] = 0;
  }
  return crossed;
}

void OwnLane::find_next_lines(const std::vector<PaintedLine>& lines) {
  for (const Side side : {kLeft, kRight}) {
    const Line& own = own_[side];
    next_[side].reset();
    if (!own) continue;
    double most = -kOwnLane.next_merit;
    for (const PaintedLine& line : lines) {
      const double lanes = sign_of(side) * (line.place - own->place) / expected_width();
      if (std::abs(lanes - 1) > kOwnLane.next_within || merit_of_line(line) <= most) continue;
      most = merit_of_line(line);
      next_[side] = line;
    }
  }
}

}  // namespace wayfix
