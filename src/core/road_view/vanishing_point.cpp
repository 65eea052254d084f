#include "core/road_view/vanishing_point.hpp"

#include <algorithm>

namespace wayfix {
namespace {

/// Lengths are in rays, so near the axis they are radians.
struct VanishingParameters {
  /// A camera that films the road looks within 33 degrees of it.
  double reach = 0.65;
  /// The sine of a road edge's angle with the horizon. Flatter edges are the bonnet and the backs of cars.
  double flattest = 0.12;
  /// Steeper ones are poles.
  double steepest = 0.97;
  /// This near the point a line says nothing of it, and the road has begun to bend.
  double nearest = 0.04;
  /// The error of a line's direction.
  double direction_sigma = 0.025;
  /// And of its place.
  double place_sigma = 0.002;
  /// A mounting lasts, but loads and long bends shift the point.
  double memory_s = 6;
  /// Votes are kept for longer, so that no lorry takes it away.
  double vote_memory_s = 20;
  /// The least votes from each side, in seconds of clear lines.
  double least_votes = 0.25;
  /// A peak replaces the point if it has this many times its votes.
  double clear_win = 1.5;
  /// A nearer peak is refined into instead.
  double farthest_refined = 0.03;
  /// The lines of one frame share the road's bend and camber, so they count as no more than this accuracy.
  double frame_sigma = 0.002;
};
constexpr VanishingParameters kVanishing;

constexpr int kVoteCells = 104;

Vector2d cell_of_ray(const Vector2d& ray) {
  return (ray.array() / kVanishing.reach + 1) * kVoteCells / 2;
}

bool may_be_road_edge(const PictureLine& line, const Vector2d& down) {
  const double steepness = std::abs(line.along.dot(down));
  return steepness > kVanishing.flattest && steepness < kVanishing.steepest;
}

}  // namespace

VanishingPoint::VanishingPoint() {
  votes_.fill(Eigen::ArrayXXf::Zero(kVoteCells, kVoteCells));
}

// An edge votes upwards only, since the road is below the horizon.
void VanishingPoint::vote(const PictureLine& line, const Vector2d& down, bool is_flow, float weight) {
  constexpr double kTiny = 1e-9;
  const Vector2d upwards = line.along.dot(down) > 0 ? Vector2d(-line.along) : line.along;
  Eigen::ArrayXXf& votes = votes_[upwards.dot(left_of(down)) > 0 ? 1 : 0];
  const Vector2d start = cell_of_ray(line.at);
  const int nearest = 1 + static_cast<int>(kVanishing.nearest / kVanishing.reach * kVoteCells / 2);
  // The steps that stay among the cells.
  double first = -kVoteCells;
  double last = kVoteCells - 1;
  for (const int axis : {0, 1}) {
    const double rate = std::abs(upwards[axis]) < kTiny ? kTiny : upwards[axis];
    const double to_low = (kTiny - start[axis]) / rate;
    const double to_high = (kVoteCells * (1 - 4 * kTiny) - start[axis]) / rate;
    first = std::max(first, std::min(to_low, to_high));
    last = std::min(last, std::max(to_low, to_high));
  }
  if (!(first <= last) || !start.allFinite() || !upwards.allFinite()) return;
  const auto add_steps = [&](int from, int to) {
    for (int step = from; step <= to; ++step)
      votes(static_cast<int>(start.x() + step * upwards.x()),
            static_cast<int>(start.y() + step * upwards.y())) += weight;
  };
  const auto from = static_cast<int>(std::ceil(first));
  const auto to = static_cast<int>(std::floor(last));
  if (is_flow) add_steps(from, std::min(to, -nearest));
  add_steps(std::max(from, nearest), to);
}

void VanishingPoint::follow_peak() {
  constexpr int kInner = kVoteCells - 2;
  const auto blurred = [](const Eigen::ArrayXXf& votes) -> Eigen::ArrayXXf {
    const Eigen::ArrayXXf rows =
        votes.topRows(kInner) + 2 * votes.middleRows(1, kInner) + votes.bottomRows(kInner);
    return (rows.leftCols(kInner) + 2 * rows.middleCols(1, kInner) + rows.rightCols(kInner)) / 4;
  };
  const Eigen::ArrayXXf meeting = (blurred(votes_[0]) * blurred(votes_[1])).sqrt();
  Eigen::Vector2i peak;
  const double most = meeting.maxCoeff(&peak.x(), &peak.y());
  if (most < kVanishing.least_votes) return;
  const Vector2d found = ((peak.cast<double>().array() + 1.5) * 2 / kVoteCells - 1) * kVanishing.reach;
  if (ray_) {
    const Eigen::Vector2i own = (cell_of_ray(*ray_).array() - 1).max(0).min(kInner - 1).cast<int>();
    if ((found - *ray_).norm() < kVanishing.farthest_refined ||
        most < kVanishing.clear_win * meeting(own.x(), own.y()))
      return;
  }
  ray_ = found;
  information_.setZero();
  ++finds_;
}

void VanishingPoint::refine(const std::vector<PictureLine>& lines, const Vector2d& down, double weight_s) {
  constexpr int kRounds = 4;
  const VanishingParameters& model = kVanishing;
  const Vector2d before = ray_.value();
  Vector2d met = before;
  Matrix2d information;
  for (int round = 0; round < kRounds; ++round) {
    information = Matrix2d::Identity() / square(model.farthest_refined);
    Vector2d pull = information * (before - met);
    for (const PictureLine& line : lines) {
      const Vector2d offset = line.at - met;
      if (offset.squaredNorm() < square(model.nearest)) continue;
      const Vector2d normal = left_of(line.along);
      const double variance =
          square(model.place_sigma) + square(model.direction_sigma) * offset.squaredNorm();
      // Geman and McClure's loss: what misses by a few sigmas has no say at all.
      const double weight = line.weight / variance / square(1 + square(normal.dot(offset)) / (4 * variance));
      information += weight * normal * normal.transpose();
      pull += weight * normal * normal.dot(offset);
    }
    met += information.inverse() * pull;
  }
  const Matrix2d covariance = information.inverse() + square(model.frame_sigma) * Matrix2d::Identity();
  information_ = information_ * std::exp(-weight_s / model.memory_s) + weight_s * covariance.inverse();
  ray_ = before + information_.inverse() * (weight_s * covariance.inverse() * (met - before));
  last_drop_ = {down.dot(met - ray_.value()), down.dot(covariance * down)};
}

void VanishingPoint::add(const std::vector<PictureLine>& edges, const std::vector<PictureLine>& flows,
                         const Vector2d& down, double weight_s) {
  for (Eigen::ArrayXXf& votes : votes_)
    votes *= static_cast<float>(std::exp(-weight_s / kVanishing.vote_memory_s));
  for (const PictureLine& flow : flows) vote(flow, down, true, static_cast<float>(flow.weight * weight_s));
  for (const PictureLine& edge : edges) {
    if (may_be_road_edge(edge, down)) vote(edge, down, false, static_cast<float>(edge.weight * weight_s));
  }
  follow_peak();
  if (!ray_) return;
  std::vector<PictureLine> lines = flows;
  const Vector2d point = *ray_;
  std::copy_if(edges.begin(), edges.end(), std::back_inserter(lines), [&](const PictureLine& edge) {
    return may_be_road_edge(edge, down) && down.dot(edge.at - point) > 0;
  });
  refine(lines, down, weight_s);
}

}  // namespace wayfix
