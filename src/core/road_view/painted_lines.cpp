#include "core/road_view/painted_lines.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace wayfix {
namespace {

/// Lengths are in camera heights.
struct PaintParameters {
  /// The road beside a line is sampled this many columns away: clear of a wide line, and of a double one.
  int beside_columns = 4;
  /// Paint is brighter than the road by this share and this many grey levels, even when worn or at dusk.
  float least_contrast = 0.1;
  float least_grey = 3;
  /// The shape is tried in steps of this shift at the far end of the view, and then in finer ones.
  double shape_step = 0.32;
  /// The share of the sharpness that a shift of one height costs: roads are mostly straight, and change
  /// slowly.
  double shape_cost = 0.1;
  double change_cost = 0.3;
  /// A line has paint on this share of its length in view. The sparsest dashes have a sixth.
  double least_coverage = 0.07;
  /// Sun through leaves makes ridges everywhere, so this many times those beside a line are taken off it.
  double clutter_factor = 3;
  /// Ridges this near one another are one line, and a line moves by no more from frame to frame.
  double same_line = 0.3;
  /// A line's place is followed over the first time, and its coverage over the second: a few dashes.
  double place_s = 0.15;
  double coverage_s = 1;
  /// An arrow passes in less than the first time, and the gap between two dashes in less than the second.
  double lasting_s = 0.5;
  double lost_s = 1;
  /// Lanes of 2.6 to 4.2 m, from 0.9 to 3 m above them.
  double narrowest_lane = 0.9;
  double widest_lane = 4.2;
  /// The share of a lane that is on each side of a camera in it. A line that is nearer is as often an arrow.
  double least_margin = 0.25;
};
constexpr PaintParameters kPaint;

struct Ridge {
  float right;
  /// From 0 at the camera to 1 at the far end.
  float ahead;
  float weight;
};

std::vector<Ridge> find_ridges(const TopView& view, const RoadGrid& grid, int first_row) {
  const int beside = kPaint.beside_columns;
  const int count = RoadGrid::kColumns - 2 * beside;
  std::vector<Ridge> ridges;
  Eigen::Array<float, 1, Eigen::Dynamic> excess(count);
  for (int row = first_row; row < RoadGrid::kRows; row += 2) {
    const auto at = [&](const RoadImage& image, int offset) {
      return image.row(row).segment(beside + offset, count);
    };
    const auto road = at(view.grey, -beside).max(at(view.grey, beside));
    excess = (at(view.grey, 0) - road) / (kPaint.least_contrast * road + kPaint.least_grey) *
             at(view.seen, -beside) * at(view.seen, beside);
    for (int i = 1; i + 1 < count; ++i) {
      if (excess[i] <= 1 || excess[i] < excess[i - 1] || excess[i] <= excess[i + 1]) continue;
      const float between =
          (excess[i + 1] - excess[i - 1]) / (2 * (2 * excess[i] - excess[i - 1] - excess[i + 1]));
      ridges.push_back({static_cast<float>(RoadGrid::right(beside + i + static_cast<double>(between))),
                        static_cast<float>(grid.ahead(row) / grid.ahead(RoadGrid::kRows)),
                        std::min(excess[i] - 1, 1.0F)});
    }
  }
  return ridges;
}

using Columns = Eigen::Array<float, RoadGrid::kColumns, 1>;

// How much ridge falls into each column once the shape is taken out.
Columns straightened(const std::vector<Ridge>& ridges, const Vector3d& shape) {
  constexpr float kUsualPlace = 1.5;  // At which the spread makes its shift.
  const Eigen::Vector3f shift = shape.cast<float>();
  Columns sums = Columns::Zero();
  for (const auto& [right, ahead, weight] : ridges) {
    const float place =
        (right - ahead * (shift[0] + ahead * shift[1])) / (1 + ahead * shift[2] / kUsualPlace);
    const float column = place / static_cast<float>(RoadGrid::kColumnStep) + (RoadGrid::kColumns - 1) / 2.0F;
    if (!(column >= 0 && column < RoadGrid::kColumns - 1)) continue;
    const int left = static_cast<int>(column);
    const float share = column - static_cast<float>(left);
    sums[left] += weight * (1 - share);
    sums[left + 1] += weight * share;
  }
  constexpr int kInner = RoadGrid::kColumns - 2;
  Columns blurred = Columns::Zero();
  blurred.segment<kInner>(1) = sums.segment<kInner>(1) + 0.75F * (sums.head<kInner>() + sums.tail<kInner>());
  return blurred;
}

Vector3d sharpest_shape(const std::vector<Ridge>& ridges, const Vector3d& last) {
  const auto merit = [&](const Vector3d& shape) {
    return straightened(ridges, shape).square().sum() *
           (1 - kPaint.shape_cost * shape.cwiseAbs().dot(Vector3d(1, 1, 3)) -
            kPaint.change_cost * (shape - last).norm());
  };
  // Heading and bend are nearly one direction, so their difference is tried as a third.
  const std::array<Vector3d, 4> directions{{{1, 0, 0}, {0, 1, 0}, {-1.3, 1, 0}, {0, 0, 0.5}}};
  Vector3d best = merit(Vector3d::Zero()) > merit(last) ? Vector3d::Zero() : last;
  double most = merit(best);
  for (const double step : {kPaint.shape_step, kPaint.shape_step / 3, kPaint.shape_step / 9}) {
    for (const Vector3d& direction : directions) {
      for (const Vector3d& trial : {Vector3d(best + step * direction), Vector3d(best - step * direction)}) {
        if (const double value = merit(trial); value > most) std::tie(most, best) = std::pair(value, trial);
      }
    }
  }
  return best;
}

}  // namespace

void PaintedLines::follow(const TopView& view, const RoadGrid& grid, int first_row, double interval_s) {
  const std::vector<Ridge> ridges = find_ridges(view, grid, first_row);
  shape_ = sharpest_shape(ridges, shape_);
  const Columns paint = straightened(ridges, shape_);
  const int reach = static_cast<int>(kPaint.same_line / RoadGrid::kColumnStep);
  std::vector<PaintedLine> found;
  for (int column = reach; column + reach < RoadGrid::kColumns; ++column) {
    const auto near = paint.segment(column - reach, 2 * reach + 1);
    if (paint[column] <= 0 || paint[column] < near.maxCoeff()) continue;
    const double rows = view.seen.col(column).tail(RoadGrid::kRows - first_row).sum() / 2;
    const double middle = (near * Eigen::ArrayXf::LinSpaced(near.size(), -1, 1)).sum() / near.sum() * reach;
    const int first = std::max(0, column - 3 * reach);
    const auto around = paint.segment(first, std::min(RoadGrid::kColumns, column + 3 * reach + 1) - first);
    const double clutter = (around.sum() - near.sum()) / static_cast<double>(around.size() - near.size());
    const double coverage = std::min(
        1.0, (paint[column] - kPaint.clutter_factor * clutter) / std::max(rows, RoadGrid::kRows / 8.0));
    if (coverage > kPaint.least_coverage) found.push_back({RoadGrid::right(column + middle), coverage});
  }
  match(found, interval_s);
}

void PaintedLines::match(const std::vector<PaintedLine>& found, double interval_s) {
  const PaintParameters& model = kPaint;
  const auto partner_in = [&](const std::vector<PaintedLine>& lines, const PaintedLine& line) {
    return std::find_if(lines.begin(), lines.end(), [&](const PaintedLine& other) {
      return std::abs(other.right - line.right) < model.same_line;
    });
  };
  // The vehicle's own drift moves all lines alike, also those that are between two dashes.
  double drift = 0;
  double weight = 1e-9;
  for (const PaintedLine& line : lines_) {
    const auto partner = partner_in(found, line);
    if (partner == found.end()) continue;
    const double own = line.coverage * partner->coverage / (1 + square(line.right));
    drift += own * (partner->right - line.right);
    weight += own;
  }
  const double gain = 1 - std::exp(-interval_s / model.place_s);
  for (PaintedLine& line : lines_) {
    const auto partner = partner_in(found, line);
    const bool is_seen = partner != found.end();
    line.right += gain * drift / weight;
    if (is_seen) line.right += gain / 2 * (partner->right - line.right);
    line.seen_s += is_seen ? interval_s : 0;
    line.unseen_s = is_seen ? 0 : line.unseen_s + interval_s;
    line.coverage += ((is_seen ? partner->coverage : 0) - line.coverage) * interval_s /
                     (interval_s + std::min(line.seen_s + interval_s, model.coverage_s));
  }
  std::vector<PaintedLine> kept;
  for (const std::vector<PaintedLine>* lines : {&std::as_const(lines_), &found}) {
    for (const PaintedLine& line : *lines) {
      if (line.unseen_s < std::min(model.lost_s, 2 * line.seen_s + interval_s) &&
          partner_in(kept, line) == kept.end())
        kept.push_back(line);
    }
  }
  lines_ = std::move(kept);
}

std::optional<PaintedLine> PaintedLines::nearest(int side) const {
  std::optional<PaintedLine> best;
  for (const PaintedLine& line : lines_) {
    if (line.seen_s < kPaint.lasting_s || line.coverage < kPaint.least_coverage || line.right * side < 0)
      continue;
    if (!best || std::abs(line.right) < std::abs(best->right)) best = line;
  }
  return best;
}

std::optional<double> PaintedLines::lane_width() const {
  const std::optional<PaintedLine> left = nearest(-1);
  const std::optional<PaintedLine> right = nearest(1);
  if (!left || !right) return std::nullopt;
  const double width = right->right - left->right;
  if (std::min(-left->right, right->right) < kPaint.least_margin * width) return std::nullopt;
  return width > kPaint.narrowest_lane && width < kPaint.widest_lane ? std::optional(width) : std::nullopt;
}

}  // namespace wayfix
