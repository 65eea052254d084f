#include "pipeline/pavement/holes.hpp"

#include <opencv2/imgproc.hpp>

#include "core/geometry/statistics.hpp"

namespace wayfix {
namespace {

// Deep shade and glare match worse than the patch does as a whole.
double scatter_around(const RoadPatch& patch, const Relief& relief, const cv::Mat1i& labels, int label,
                      const cv::Rect& box) {
  const int margin = std::max(box.width, box.height);
  const cv::Rect around =
      (box - cv::Point(margin, margin) + cv::Size(2 * margin, 2 * margin)) & cv::Rect({}, labels.size());
  std::vector<double> sizes{0};
  for (int row = around.y; row < around.br().y; ++row) {
    for (int column = around.x; column < around.br().x; ++column) {
      if (patch.is_road(row, column) != 0 && labels(row, column) != label)
        sizes.push_back(std::abs(relief.offset_m(row, column)));
    }
  }
  return quantile(std::move(sizes), 0.68);
}

// How far the lowest of its four sides lies below the surface. A gutter or a dip is low beside it too.
double lowest_rim_m(const RoadPatch& patch, const Relief& relief, const cv::Rect& box) {
  const int reach = std::min(box.width, box.height);
  double lowest = 0;
  for (const cv::Rect& side :
       {cv::Rect(box.x - reach, box.y, reach, box.height), cv::Rect(box.br().x, box.y, reach, box.height),
        cv::Rect(box.x, box.y - reach, box.width, reach), cv::Rect(box.x, box.br().y, box.width, reach)}) {
    const cv::Rect seen = side & cv::Rect({}, patch.is_road.size());
    if (!seen.empty()) lowest = std::max(lowest, -cv::mean(relief.offset_m(seen), patch.is_road(seen))[0]);
  }
  return lowest;
}

// Where the picture is burnt out, there is nothing to match.
bool is_in_glare(const RoadPatch& patch, const cv::Rect& box) {
  cv::Mat1b is_white;
  cv::inRange(patch.colour(box), cv::Scalar::all(250), cv::Scalar::all(255), is_white);
  return 4 * cv::countNonZero(is_white) > box.area();
}

// The rim is where a hole is a quarter as deep as at its bottom. That depends neither on the noise of a view,
// nor on the fitted surface sagging by a few millimetres.
constexpr double kRimShare = 0.25;

// The very deepest cells are the noise's.
double depth_within(const cv::Mat1f& depths_m, const cv::Mat1b& is_hole) {
  std::vector<double> depths;
  for (int row = 0; row < depths_m.rows; ++row) {
    for (int column = 0; column < depths_m.cols; ++column) {
      if (is_hole(row, column) != 0) depths.push_back(depths_m(row, column));
    }
  }
  return quantile(std::move(depths), 0.93);
}

}  // namespace

double joint_depth_m(const std::vector<Hole>& sightings) {
  const Hole& first = sightings.front();
  cv::Mat1f sum = cv::Mat1f::zeros(first.depths_m.size());
  for (const Hole& hole : sightings) {
    const cv::Point2d shift = first.centre_cell - hole.centre_cell;
    cv::Mat1f moved;
    cv::warpAffine(hole.depths_m, moved, cv::Matx23d(1, 0, shift.x, 0, 1, shift.y), sum.size());
    sum += moved;
  }
  return depth_within(sum, first.depths_m > 0) / static_cast<double>(sightings.size());
}

std::vector<Hole> find_holes(const RoadPatch& patch, const Relief& relief) {
  constexpr double kSmallestM2 = 15e-4;
  // The matching window is some ten pixels wide, and its noise comes in blotches of that size.
  constexpr int kFewestCells = 60;
  constexpr double kAroundSigmas = 5;
  constexpr double kLeastAgreement = 0.3;
  // Without a whole rim a hole is measured from the fitted surface alone, which is weakest at the edges.
  constexpr double kCutLimits = 2;
  cv::Mat1i labels;
  cv::Mat1i stats;
  cv::Mat centres;
  const int count = cv::connectedComponentsWithStats(
      patch.is_road & (relief.offset_m < -0.45 * relief.limit_m), labels, stats, centres);
  cv::Mat1b is_inner;
  cv::erode(patch.is_road, is_inner, cv::Mat(), {-1, -1}, 2, cv::BORDER_CONSTANT, 0);
  std::vector<Hole> holes;
  for (int label = 1; label < count; ++label) {
    const cv::Rect box(stats(label, cv::CC_STAT_LEFT), stats(label, cv::CC_STAT_TOP),
                       stats(label, cv::CC_STAT_WIDTH), stats(label, cv::CC_STAT_HEIGHT));
    const int cells = stats(label, cv::CC_STAT_AREA);
    if (cells < kFewestCells || cells * square(patch.cell_m) < kSmallestM2) continue;
    const cv::Mat1b is_own = labels(box) == label;
    cv::Mat1f depths_m = -relief.offset_m(box);
    depths_m.setTo(0, ~is_own);
    const double depth_m = depth_within(depths_m, is_own);
    const cv::Mat1b is_inside = depths_m > kRimShare * depth_m;
    const double area_m2 = cv::countNonZero(is_inside) * square(patch.cell_m);
    const cv::Point2d centre(centres.at<double>(label, 0), centres.at<double>(label, 1));
    const Hole hole{
        patch.point_at(centre.x, centre.y),
        depth_m,
        area_m2,
        cv::mean(depths_m, is_inside)[0] * area_m2,
        cv::mean(relief.limit_m(box), is_own)[0],
        cv::countNonZero(is_own & ~is_inner(box)) > 0 || lowest_rim_m(patch, relief, box) > depth_m / 3,
        box,
        depths_m,
        centre - cv::Point2d(box.tl())};
    if (hole.depth_m >= std::max(hole.limit_m * (hole.is_cut ? kCutLimits : 1),
                                 kAroundSigmas * scatter_around(patch, relief, labels, label, box)) &&
        cv::mean(patch.agreement(box), is_own)[0] > kLeastAgreement && !is_in_glare(patch, box))
      holes.push_back(hole);
  }
  return holes;
}

}  // namespace wayfix
