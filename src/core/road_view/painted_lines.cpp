#include "core/road_view/painted_lines.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <numeric>
#include <utility>

namespace wayfix {
namespace {

/// Lengths are in camera heights, and walks per square root of a second.
struct LineParameters {
  /// The shape's heading is forgotten over this time, by steering.
  double heading_s = 3;
  /// Its curvature over this, as a bend starts.
  double curvature_s = 8;
  /// Its spread over this, by pitching.
  double spread_s = 0.8;
  /// A lane change moves all lines.
  double drift_walk = 0.3;
  /// A lane that widens moves each by itself.
  double own_walk = 0.03;
  /// A body that rolls moves the outer ones more.
  double own_walk_per_place = 0.02;
  /// A mark's error at the camera.
  double mark_sigma = 0.01;
  /// Its growth with the distance.
  double sigma_per_ahead = 0.008;
  /// This many neighbouring marks err alike.
  double marks_alike = 5;
  /// What a stray line's marks count for: enough to follow it.
  double stray_weight = 0.05;
  /// A mark this near a line is of that line. Both halves of a double line are.
  double same_line = 0.25;
  /// A line starts from this length of paint, which is a short dash.
  double least_paint = 0.35;
  /// Sun through leaves makes marks everywhere, so this many times those beside a line are taken off it.
  double clutter_factor = 1.5;
  /// A line's paint is averaged over a few dashes.
  double paint_s = 0.8;
  /// It is dropped after a longer gap than theirs.
  double lost_s = 1.5;
  /// Four lanes with a kerb or a rail on each side.
  int most_lines = 9;
  /// A line has so many columns to each side.
  int own_columns = 2;
  /// Its clutter is sought from this column on.
  int apart_columns = 5;
  /// Rounds of reweighting. The prediction is near, so few do.
  int rounds = 3;
};
constexpr LineParameters kLines;

constexpr int kTerms = 3;

// The index of the line that is nearest to a place; -1 if none is within reach.
int nearest_line(const std::vector<PaintedLine>& lines, double place, double reach) {
  int nearest = -1;
  for (int i = 0; i < std::ssize(lines); ++i) {
    if (const double distance = std::abs(lines[i].place - place); distance < reach) {
      reach = distance;
      nearest = i;
    }
  }
  return nearest;
}

// The paint at a column, less what as wide a strip beside it has.
double paint_above_clutter(const PaintColumns& columns, int column) {
  constexpr int kBeside = 7;
  if (column < kLines.own_columns || column + kLines.own_columns >= RoadGrid::kColumns) return 0;
  const auto mean_from = [&](int first) {
    return columns.segment<kBeside>(std::clamp(first, 0, RoadGrid::kColumns - kBeside)).mean();
  };
  // The cleaner side counts double: a hatched area or a verge lies on one side only.
  const float left = mean_from(column - kLines.apart_columns - kBeside + 1);
  const float right = mean_from(column + kLines.apart_columns);
  return columns.segment(column - kLines.own_columns, 2 * kLines.own_columns + 1).maxCoeff() -
         kLines.clutter_factor * (left + right + std::min(left, right));
}

}  // namespace

void PaintedLines::follow(const TopView& view, const RoadGrid& grid, int first_row,
                          const ViewStride& stride) {
  const Paint paint = find_paint(view, grid, first_row);
  const RoadShape usual{{0, stride.curvature, 0}};
  predict(stride, usual);
  if (const std::optional<RoadShape> better = better_shape(paint, shape_, usual)) {
    const Vector3d jump = better->terms - shape_.terms;
    covariance_.topLeftCorner<kTerms, kTerms>() += jump * jump.transpose();
    shape_ = *better;
  }
  start_lines(straightened(paint.marks, shape_), kRowsPerMark * grid.row_step);
  fit(paint.marks);
  weigh(paint, view, grid, first_row, stride.interval_s, stride.driven);
  drop_lines();
}

void PaintedLines::trust(const std::vector<int>& ids) {
  for (PaintedLine& line : lines_)
    line.is_stray = !ids.empty() && std::find(ids.begin(), ids.end(), line.id) == ids.end();
}

void PaintedLines::predict(const ViewStride& stride, const RoadShape& usual) {
  const LineParameters& model = kLines;
  const double interval_s = stride.interval_s;
  const auto count = static_cast<int>(lines_.size());
  // A vehicle that heads across the lines comes nearer to some.
  const double ahead = stride.is_backwards ? -stride.driven : stride.driven;
  for (PaintedLine& line : lines_) line.place += ahead * shape_.terms.x();
  covariance_.bottomRows(count).rowwise() += (ahead * covariance_.row(0)).eval();
  covariance_.rightCols(count).colwise() += (ahead * covariance_.col(0)).eval();
  const Vector3d kept =
      (-interval_s / Eigen::Array3d(model.heading_s, model.curvature_s, model.spread_s)).exp();
  shape_.terms = usual.terms + kept.cwiseProduct(shape_.terms - usual.terms);
  covariance_.topRows<kTerms>().array().colwise() *= kept.array();
  covariance_.leftCols<kTerms>().array().rowwise() *= kept.array().transpose();
  covariance_.diagonal().head<kTerms>().array() +=
      usual_shape_sigmas().array().square() * (1 - kept.array().square());
  covariance_.bottomRightCorner(count, count).array() += square(model.drift_walk) * interval_s;
  for (int i = 0; i < count; ++i) {
    covariance_(kTerms + i, kTerms + i) +=
        square(model.own_walk + model.own_walk_per_place * std::abs(lines_[i].place)) * interval_s;
  }
}

void PaintedLines::start_lines(const PaintColumns& columns, double mark_length) {
  const int reach = static_cast<int>(kLines.same_line / RoadGrid::kColumnStep);
  for (int column = reach; column + reach < RoadGrid::kColumns; ++column) {
    if (columns[column] * mark_length < kLines.least_paint ||
        columns[column] < columns.segment(column - reach, 2 * reach + 1).maxCoeff() ||
        paint_above_clutter(columns, column) * mark_length < kLines.least_paint ||
        nearest_line(lines_, RoadGrid::right(column), kLines.same_line) >= 0)
      continue;
    lines_.push_back({next_id_++, RoadGrid::right(column)});
    const Eigen::Index size = covariance_.rows() + 1;
    covariance_.conservativeResizeLike(Eigen::MatrixXd::Zero(size, size));
    covariance_(size - 1, size - 1) = 1;
  }
}

// An iterated update in information form, under Cauchy's loss.
void PaintedLines::fit(const std::vector<PaintMark>& marks) {
  const LineParameters& model = kLines;
  const Eigen::Index size = covariance_.rows();
  const Eigen::MatrixXd prior = covariance_.llt().solve(Eigen::MatrixXd::Identity(size, size));
  Eigen::VectorXd moved = Eigen::VectorXd::Zero(size);
  Eigen::LLT<Eigen::MatrixXd> solver;
  for (int round = kLines.rounds; round > 0; --round) {
    Eigen::MatrixXd information = prior;
    Eigen::VectorXd pull = -prior * moved;
    for (const PaintMark& mark : marks) {
      const auto [place, own_weight] = shape_.straighten(mark);
      const int line = nearest_line(lines_, place, model.same_line);
      if (line < 0) continue;
      const double variance = square(model.mark_sigma + model.sigma_per_ahead * mark.ahead);
      const double residual = mark.right - shape_.right(lines_[line].place, mark.ahead);
      const double weight = own_weight * square(lines_[line].pattern.likeness(mark.contrast / 2)) *
                            (lines_[line].is_stray ? model.stray_weight : 1) / model.marks_alike /
                            (variance + square(residual / round));
      const Vector3d by_terms = RoadShape::by_terms(lines_[line].place, mark.ahead);
      const double by_place = 1 + shape_.terms.z() * mark.ahead;
      information.topLeftCorner<kTerms, kTerms>() += weight * by_terms * by_terms.transpose();
      information.block<1, kTerms>(kTerms + line, 0) += weight * by_place * by_terms;
      information(kTerms + line, kTerms + line) += weight * square(by_place);
      pull.head<kTerms>() += weight * residual * by_terms;
      pull[kTerms + line] += weight * residual * by_place;
    }
    const Eigen::VectorXd step = solver.compute(information).solve(pull);
    moved += step;
    shape_.terms += step.head<kTerms>();
    for (int i = 0; i < std::ssize(lines_); ++i) lines_[i].place += step[kTerms + i];
  }
  covariance_ = solver.solve(Eigen::MatrixXd::Identity(size, size));
}

void PaintedLines::weigh(const Paint& paint, const TopView& view, const RoadGrid& grid, int first_row,
                         double interval_s, double driven) {
  const PaintColumns columns = straightened(paint.marks, shape_);
  for (PaintedLine& line : lines_) {
    LinePattern::Rows contrasts;
    LinePattern::Rows in_view;
    for (int row = 0; row < RoadGrid::kRows; row += kRowsPerMark) {
      const std::optional<float> contrast = contrast_at(view, row, shape_.right(line.place, grid.ahead(row)));
      in_view[row / kRowsPerMark] = contrast && row >= first_row ? 1 : 0;
      contrasts[row / kRowsPerMark] = row >= first_row ? contrast.value_or(0) : 0;
    }
    line.pattern.add(contrasts, in_view, kRowsPerMark * grid.row_step, driven);
    const double length = std::max(0.0, paint_above_clutter(columns, RoadGrid::column_of(line.place))) *
                          kRowsPerMark * grid.row_step;
    line.age_s += interval_s;
    line.paint += (length - line.paint) * std::min(1.0, interval_s / std::min(line.age_s, kLines.paint_s));
    line.unseen_s = length > kLines.least_paint / 2 ? 0 : line.unseen_s + interval_s;
  }
}

void PaintedLines::drop_lines() {
  const auto worth = [](const PaintedLine& line) {
    return line.paint * std::min(line.age_s, kLines.paint_s);
  };
  std::vector<int> order(lines_.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](int a, int b) { return worth(lines_[a]) > worth(lines_[b]); });
  std::vector<PaintedLine> kept;
  std::vector<int> slots{0, 1, 2};
  for (const int index : order) {
    const PaintedLine& line = lines_[index];
    if (line.unseen_s > std::min(kLines.lost_s, 0.75 * line.age_s) || std::ssize(kept) == kLines.most_lines ||
        nearest_line(kept, line.place, kLines.same_line) >= 0)
      continue;
    kept.push_back(line);
    slots.push_back(kTerms + index);
  }
  lines_ = std::move(kept);
  covariance_ = covariance_(slots, slots).eval();
}

}  // namespace wayfix
