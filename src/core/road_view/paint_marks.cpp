#include "core/road_view/paint_marks.hpp"

#include <algorithm>
#include <utility>

#include "core/road_view/road_kernels.hpp"

namespace wayfix {
namespace {

/// Lengths are in camera heights.
struct MarkParameters {
  /// The road beside a line is sampled this many columns away: clear of a wide line, and of a double one.
  int beside_columns = 4;
  /// Yellow on concrete is brighter than the road by only this share.
  float least_contrast = 0.05;
  /// Noise makes this many grey levels.
  float least_grey = 2;
  /// Paint is clear at this many times that.
  float clear_factor = 4;
  /// Paint has the same road on both sides. This share of their difference is taken off a ridge.
  float step_share = 0.25;
  /// The steepest stroke that can be a line in a tight bend.
  float steepest = 0.6;
  /// How far a mark strays from its stroke.
  float mark_sigma = 0.025;
  /// A stroke's slope is taken over this many marks to each side.
  int slope_marks = 4;
  /// A shorter stroke is a dot.
  int shortest_stroke = 3;
  /// A line's own slope differs from the road's by this much, as where a lane widens.
  float slope_sigma = 0.04;
  /// What stands upright, such as a lorry's flank, points at the camera's foot in this view. That shows
  /// beyond this bearing.
  double least_radial = 0.12;
  /// A stroke points there if it does so within this many squared sigmas.
  double radial_within = 3;
  /// It then keeps this share of its clarity.
  float upright_weight = 0.1;
  /// Enough for both lines of a lane and some clutter.
  int kept_strokes = 4;
};
constexpr MarkParameters kMarks;

using MarkRow = Eigen::Array<float, 1, RoadGrid::kColumns>;

void add_marks_of_row(const TopView& view, const RoadGrid& grid, int row, std::vector<PaintMark>& marks) {
  const int beside = kMarks.beside_columns;
  const int count = RoadGrid::kColumns - 2 * beside;
  MarkRow excess = MarkRow::Zero();
  ridge_row(&view.grey(row, 0), &view.seen(row, 0), RoadGrid::kColumns,
            {beside, kMarks.step_share, kMarks.least_contrast, kMarks.least_grey}, excess.data());
  for (int i = beside; i < beside + count; ++i) {
    if (excess[i] <= 1) continue;
    const Eigen::Array<float, 1, 5> near = excess.segment<5>(i - 2).max(0);
    if (excess[i] <= near.head<2>().maxCoeff() || excess[i] < near.tail<2>().maxCoeff()) continue;
    const float between = (near[3] - near[1] + 2 * (near[4] - near[0])) / near.sum();
    marks.push_back({.right = static_cast<float>(RoadGrid::right(i + static_cast<double>(between))),
                     .ahead = static_cast<float>(grid.ahead(row + 0.5)),
                     .contrast = excess[i],
                     .clarity = std::min((excess[i] - 1) / (kMarks.clear_factor - 1), 1.0F),
                     .row = row});
  }
}

// For each mark, the index of the one that goes on from it in the next row, or -1.
std::vector<int> link_marks(const std::vector<PaintMark>& marks) {
  const int count = static_cast<int>(marks.size());
  std::vector<int> next(count, -1);
  for (int i = 0, k = 0; i < count; ++i) {
    const PaintMark& mark = marks[i];
    for (; k < count && marks[k].row <= mark.row + kRowsPerMark; ++k) {
      if (marks[k].row <= mark.row) continue;
      const float reach = kMarks.steepest * (marks[k].ahead - mark.ahead) + kMarks.mark_sigma;
      if (marks[k].right < mark.right - reach) continue;
      if (marks[k].right <= mark.right + reach) next[i] = k++;
      break;
    }
  }
  return next;
}

Stroke measure_stroke(const std::vector<PaintMark*>& chain) {
  const int last = static_cast<int>(chain.size()) - 1;
  float weight = 0;
  for (int i = 0; i <= last; ++i) {
    const PaintMark& from = *chain[std::max(0, i - kMarks.slope_marks)];
    const PaintMark& to = *chain[std::min(last, i + kMarks.slope_marks)];
    const float length = to.ahead - from.ahead;
    chain[i]->slope = (to.right - from.right) / length;
    chain[i]->slope_information = 1 / (kMarks.slope_sigma * kMarks.slope_sigma +
                                       2 * kMarks.mark_sigma * kMarks.mark_sigma / (length * length));
    const float radial = chain[i]->right / chain[i]->ahead;
    if (std::abs(radial) > kMarks.least_radial &&
        square(chain[i]->slope - radial) * chain[i]->slope_information < kMarks.radial_within)
      chain[i]->clarity *= kMarks.upright_weight;
    weight += chain[i]->clarity;
  }
  const Eigen::Vector2f near(chain.front()->right, chain.front()->ahead);
  const Eigen::Vector2f far(chain.back()->right, chain.back()->ahead);
  return {(near + far) / 2, (far.x() - near.x()) / (far.y() - near.y()), weight};
}

}  // namespace

std::optional<float> contrast_at(const TopView& view, int row, double right) {
  const int column = RoadGrid::column_of(right);
  const int inwards = (right > 0 ? -1 : 1) * kMarks.beside_columns;
  if (column < 1 || column + 1 >= RoadGrid::kColumns ||
      view.seen(row, column) * view.seen(row, column + inwards) == 0)
    return std::nullopt;
  const float line = view.grey.row(row).segment<3>(column - 1).maxCoeff();
  const float inner = view.grey(row, column + inwards);
  const float outer = view.grey(row, std::clamp(column - inwards, 0, RoadGrid::kColumns - 1));
  const float road = std::max(inner, (inner + outer) / 2);
  const float contrast = (line - road) / (kMarks.least_contrast * road + kMarks.least_grey);
  return contrast > 1 ? contrast : 0;
}

Paint find_paint(const TopView& view, const RoadGrid& grid, int first_row) {
  Paint paint;
  for (int row = first_row; row + 1 < RoadGrid::kRows; row += kRowsPerMark)
    add_marks_of_row(view, grid, row, paint.marks);
  std::vector<int> next = link_marks(paint.marks);
  std::vector<PaintMark*> chain;
  for (int first = 0; first < std::ssize(next); ++first) {
    chain.clear();
    for (int at = first; at >= 0; at = std::exchange(next[at], -1)) chain.push_back(&paint.marks[at]);
    if (std::ssize(chain) >= kMarks.shortest_stroke) paint.strokes.push_back(measure_stroke(chain));
  }
  std::stable_sort(paint.strokes.begin(), paint.strokes.end(),
                   [](const Stroke& a, const Stroke& b) { return a.weight > b.weight; });
  paint.strokes.resize(std::min<std::size_t>(paint.strokes.size(), kMarks.kept_strokes));
  return paint;
}

}  // namespace wayfix
