#include "core/road_view/bonnet_finder.hpp"

#include <algorithm>

namespace wayfix {
namespace {

struct BonnetParameters {
  /// Pictures are halved down to this many pixels, at which a bonnet's shaking is within a row.
  int most_pixels = 60'000;
  /// Fewer pictures do not tell a fixed edge from a passing one.
  std::size_t fewest_pictures = 8;
  /// An edge rises by at most one row in so many columns. Lane lines are steeper.
  int columns_per_row = 4;
  /// Each such step costs this much of a block's worth, so that a path does not stray for a speck.
  float step_cost = 0.2F;
  /// An edge has faded within this many rows.
  int sharp_rows = 3;
  /// Its gradient downwards is over this many times that across.
  float level_ratio = 2;
  /// In grey levels: what a codec leaves standing by itself.
  float least_spread = 0.7F;
  /// A stretch of edge is fixed if its mean gradient is this many times its spread.
  float fixed_ratio = 1.2F;
  /// This share of an edge must be fixed. At night its ends are in the dark.
  double fixed_share = 0.55;
  /// An edge above another needs more: the dashboard's image in the windscreen has the road behind it.
  double further_share = 0.7;
  /// A camera that sees any road has this share of its picture between the horizon and the bonnet.
  double least_road = 0.15;
  /// A bonnet fills no more than this share.
  double most_hidden = 0.45;
  /// Something moves over a pixel whose gradient varies by this many grey levels.
  float moving_spread = 3;
  /// In real clips, that was so for a tenth or more of a glossy bonnet, and a thirtieth at most of a
  /// dashboard.
  double mirroring_share = 0.06;
};
constexpr BonnetParameters kBonnet;

Eigen::ArrayXXf stood_upright(Eigen::ArrayXXf picture, int quarter_turns) {
  for (int i = 0; i < quarter_turns; ++i) picture = picture.colwise().reverse().transpose().eval();
  return picture;
}

// 1 for each row and block of columns that has a fixed, sharp and level edge, and less for a doubtful one.
Eigen::ArrayXXf fixed_edges(const std::vector<Eigen::ArrayXXf>& pictures, int quarter_turns) {
  const int width = kBonnet.columns_per_row;
  Eigen::ArrayXXf mean;
  Eigen::ArrayXXf squares;
  const auto count = static_cast<float>(pictures.size());
  const auto downwards = [](const Eigen::ArrayXXf& picture) -> Eigen::ArrayXXf {
    return (picture.bottomRows(picture.rows() - 2) - picture.topRows(picture.rows() - 2))
        .middleCols(1, picture.cols() - 2);
  };
  for (const Eigen::ArrayXXf& stored : pictures) {
    const Eigen::ArrayXXf picture = stood_upright(stored, quarter_turns);
    if (mean.size() == 0) squares = downwards(mean = 0 * picture);
    mean += picture / count;
    squares += downwards(picture).square() / count;
  }
  const Eigen::ArrayXXf down = downwards(mean).abs();
  const Eigen::ArrayXXf across = downwards(mean.transpose()).transpose().abs();
  const Eigen::ArrayXXf spread = (squares - down.square()).max(0).sqrt() + kBonnet.least_spread;
  Eigen::ArrayXXf edges = Eigen::ArrayXXf::Zero(mean.rows(), down.cols() / width);
  const int apart = kBonnet.sharp_rows;
  for (Eigen::Index row = apart; row + apart < down.rows(); ++row) {
    // A lamp's or a lens's shading is as steep a few rows away, and a lane's line is steep across too.
    const Eigen::ArrayXf strength = down.row(row) - down.row(row - apart).min(down.row(row + apart)) -
                                    kBonnet.level_ratio * across.row(row);
    const Eigen::ArrayXf fixed = (strength / spread.row(row).transpose() / kBonnet.fixed_ratio).max(0).min(1);
    for (Eigen::Index block = 0; block < edges.cols(); ++block)
      edges(row + 1, block) = fixed.segment(block * width, width).mean();
  }
  return edges;
}

// Whether things move in the lowest rows.
bool mirrors(const std::vector<Eigen::ArrayXXf>& pictures, int quarter_turns, Eigen::Index rows) {
  if (rows <= 0) return false;
  Eigen::ArrayXXf mean;
  Eigen::ArrayXXf squares;
  for (const Eigen::ArrayXXf& stored : pictures) {
    const Eigen::ArrayXXf part = stood_upright(stored, quarter_turns).bottomRows(rows);
    const Eigen::ArrayXXf across = part.rightCols(part.cols() - 2) - part.leftCols(part.cols() - 2);
    if (mean.size() == 0) mean = squares = 0 * across;
    mean += across / static_cast<float>(pictures.size());
    squares += across.square() / static_cast<float>(pictures.size());
  }
  return (squares - mean.square() > kBonnet.moving_spread * kBonnet.moving_spread).cast<double>().mean() >
         kBonnet.mirroring_share;
}

struct FixedEdge {
  double share = 0;
  /// By block.
  Eigen::ArrayXi rows;
};

// The best path from left to right, by dynamic programming.
FixedEdge best_edge(const Eigen::ArrayXXf& edges) {
  Eigen::ArrayXXf sums = edges;
  const auto best_before = [&](Eigen::Index row, Eigen::Index block) {
    std::pair<float, Eigen::Index> best{sums(row, block - 1), row};
    for (const Eigen::Index other : {row - 1, row + 1}) {
      if (other >= 0 && other < sums.rows())
        best = std::max(best, {sums(other, block - 1) - kBonnet.step_cost, other});
    }
    return best;
  };
  for (Eigen::Index block = 1; block < sums.cols(); ++block) {
    for (Eigen::Index row = 0; row < sums.rows(); ++row) sums(row, block) += best_before(row, block).first;
  }
  Eigen::Index row = 0;
  FixedEdge edge{sums.col(sums.cols() - 1).maxCoeff(&row) / static_cast<double>(sums.cols()),
                 Eigen::ArrayXi(sums.cols())};
  for (Eigen::Index block = sums.cols() - 1; block >= 0; --block) {
    edge.rows[block] = static_cast<int>(row);
    if (block > 0) row = best_before(row, block).second;
  }
  return edge;
}

}  // namespace

void BonnetFinder::add(const Pyramid& image) {
  int level = 0;
  while (level < image.top_level() &&
         image.level(level).width() * image.level(level).height() > kBonnet.most_pixels)
    ++level;
  const GreyImage& grey = image.level(level);
  Eigen::ArrayXXf& picture = pictures_.emplace_back(grey.height(), grey.width());
  for (int y = 0; y < grey.height(); ++y) {
    for (int x = 0; x < grey.width(); ++x) picture(y, x) = grey.row(y)[x];
  }
}

double BonnetFinder::hidden_share(int quarter_turns, double horizon) const {
  if (pictures_.size() < kBonnet.fewest_pictures) return 0;
  Eigen::ArrayXXf edges = fixed_edges(pictures_, quarter_turns);
  const auto rows = static_cast<double>(edges.rows());
  edges.topRows(static_cast<Eigen::Index>(
      rows * std::clamp(horizon + kBonnet.least_road, 1 - kBonnet.most_hidden, 1.0))) = 0;
  double hidden = 0;
  // A dashboard's edge may be plainer than the bonnet's above it.
  for (FixedEdge edge = best_edge(edges);
       edge.share > (hidden > 0 ? kBonnet.further_share : kBonnet.fixed_share); edge = best_edge(edges)) {
    const Eigen::Index third = edges.cols() / 3;
    hidden = std::max(hidden, 1 - (edge.rows.segment(third, third).minCoeff() - kBonnet.sharp_rows) / rows);
    for (Eigen::Index block = 0; block < edges.cols(); ++block)
      edges.col(block).tail(edges.rows() - std::max(0, edge.rows[block] - kBonnet.sharp_rows)) = 0;
  }
  return mirrors(pictures_, quarter_turns, static_cast<Eigen::Index>(hidden * rows) - 2 * kBonnet.sharp_rows)
             ? hidden
             : 0;
}

}  // namespace wayfix
