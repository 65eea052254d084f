#include "core/fusion/relocalisation/shape_search.hpp"

#include <algorithm>
#include <array>
#include <span>
#include <utility>

namespace wayfix {
namespace {

constexpr double kSpacingM = RoadRaster::kSpacingM;

struct ShapeSearchParameters {
  /// The prefilter walks about this many points of the path: a block and its corner.
  std::size_t tail_points = 30;
  /// A path has a shape once it leaves its chord by more than a wide road could hide.
  double bulge_m = 15;
  /// The prefilter's leash: half a wide road.
  double leash_m = 8;
  /// It grows with the distance, by five degrees of error in the heading.
  double leash_per_m = 0.09;
  /// A mapped segment's direction is off by a few degrees, so these are added to it in turn.
  std::array<double, 5> yaw_trials_rad{0.0, -2 * kDegree, 2 * kDegree, -5 * kDegree, 5 * kDegree};
  /// A place four sigmas from the hint is not tried.
  double implausible = 8;
  /// The distance of a true path from the mapped line: lane, map and drift.
  double fit_sigma_m = 2.5;
  /// That distance changes only over this length.
  double independent_m = 25;
  /// So many distinct proposals are refined.
  std::size_t refined = 40;
  /// Closer ones would end at the same place.
  double same_proposal_m = 12;
  /// So many of the best are ranked, which is dearer.
  std::size_t ranked = 24;
  /// So many are carried on to the next search.
  std::size_t remembered = 12;
  /// A fit this near the best is no rival: the filter sorts that out.
  double same_place_m = 20;
  /// Its heading must be this near too.
  double same_yaw_rad = 15 * kDegree;
  /// For the ranking, each stretch of `independent_m` may lie this far aside from the one before.
  double drift_step_m = 3.5;
  /// The cost of such a step.
  double drift_cost = 1;
  /// Those steps take the drift out of the sigma, which leaves lane and map.
  double drifted_sigma_m = 1;
  /// Beyond this many sigmas the cost of a stretch grows only linearly.
  double tail_sigmas = 6;
  /// The best fit may cost this much for each stretch.
  double worst_cost = 0.8;
  /// It must beat every rival by odds of 3,000 to 1.
  double clear_win = 8;
};
constexpr ShapeSearchParameters kShapeSearch;

struct Fit {
  Placement placement;
  double cost = 0;
};

// Evenly spaced, and ending at the origin: a turn of a placement then swings the past, not the present.
std::vector<Vector2d> resampled(const std::vector<Vector2d>& path) {
  std::vector<Vector2d> points{Vector2d::Zero()};
  for (auto at = path.rbegin(); at != path.rend(); ++at) {
    const Vector2d target = *at - path.back();
    while ((target - points.back()).norm() >= kSpacingM) {
      points.emplace_back(points.back() + (target - points.back()).normalized() * kSpacingM);
    }
  }
  std::reverse(points.begin(), points.end());
  return points;
}

// A straight path fits anywhere along a straight road.
bool has_shape(const std::vector<Vector2d>& path) {
  const Vector2d across = left_of((path.back() - path.front()).normalized());
  return std::any_of(path.begin(), path.end(),
                     [&](const Vector2d& p) { return std::abs(across.dot(p)) > kShapeSearch.bulge_m; });
}

// Where the tail starts: on a straight, so that a road's direction there is the path's.
std::size_t tail_start(const std::vector<Vector2d>& path) {
  const std::size_t last = path.size() - kShapeSearch.tail_points * 2 / 3;
  std::size_t best = last;
  const auto chord = [&](std::size_t i) { return (path[i + 2] - path[i - 2]).norm(); };
  for (std::size_t i =
           std::max<std::size_t>(2, last > kShapeSearch.tail_points ? last - kShapeSearch.tail_points : 0);
       i < last; ++i) {
    if (chord(i) > chord(best)) best = i;
  }
  return best;
}

// Whether some drive on the graph from `start` stays on a short leash from the tail, both moving only
// forward: the decision form of the discrete Fréchet distance.
bool frechet_allows(std::span<const Vector2d> tail, const Placement& placement, int start,
                    const RoadRaster& roads) {
  std::vector<int> frontier{start};
  std::vector<int> reached;
  for (std::size_t k = 1; k < tail.size() && !frontier.empty(); ++k) {
    const Vector2d at = placement(tail[k]);
    const double leash = kShapeSearch.leash_m + kShapeSearch.leash_per_m * kSpacingM * static_cast<double>(k);
    reached.clear();
    const auto visit = [&](int index) {
      if ((roads.points()[index].at - at).squaredNorm() > square(leash)) return;
      if (std::find(reached.begin(), reached.end(), index) == reached.end()) reached.push_back(index);
    };
    for (const int index : frontier) {
      visit(index);
      for (const int next : roads.points()[index].next) visit(next);
    }
    for (std::size_t i = 0; i < reached.size(); ++i) {  // NOLINT(modernize-loop-convert): it grows.
      for (const int next : roads.points()[reached[i]].next) visit(next);
    }
    frontier.swap(reached);
  }
  return !frontier.empty();
}

class Chamfer {
 public:
  Chamfer(const ShapeQuery& query, const std::vector<Vector2d>& path, const RoadRaster& roads)
      : query_(query), path_(path), roads_(roads), hint_(query.hint - query.path.back()) {}

  [[nodiscard]] double prior_cost(const Placement& placement) const {
    return 0.5 * (placement(hint_).squaredNorm() / square(query_.hint_sigma_m) +
                  square(wrap_angle(placement.yaw) / query_.yaw_sigma) +
                  square((placement.scale - 1) / query_.scale_sigma));
  }

  [[nodiscard]] double mean_square(const Placement& placement, std::size_t stride) const {
    const Vector2d x_axis = placement.scale * unit_at(placement.yaw);
    double sum = 0;
    double count = 0;
    for (std::size_t i = 0; i < path_.size(); i += stride, ++count) {
      sum +=
          square(roads_.distance(placement.offset + x_axis * path_[i].x() + left_of(x_axis) * path_[i].y()));
    }
    return sum / count;
  }

  // A negative log-likelihood.
  [[nodiscard]] Fit fit(const Placement& placement, std::size_t stride) const {
    const double samples = static_cast<double>(path_.size()) * kSpacingM / kShapeSearch.independent_m;
    return {placement, prior_cost(placement) +
                           0.5 * samples * mean_square(placement, stride) / square(kShapeSearch.fit_sigma_m)};
  }

  [[nodiscard]] Fit refined(const Fit& start) const {
    Fit best = fit(start.placement, 1);
    const double reach = std::max(path_.front().norm(), 50.0);
    for (double step = 4; step > 0.3;) {
      const Fit before = best;
      for (const double move : {step, -step}) {
        for (int parameter = 0; parameter < 4; ++parameter) {
          Placement trial = best.placement;
          if (parameter < 2) trial.offset[parameter] += move;
          if (parameter == 2) trial.yaw += move / reach;
          if (parameter == 3) trial.scale += move / reach;
          if (const Fit tried = fit(trial, 1); tried.cost < best.cost) best = tried;
        }
      }
      if (best.cost > before.cost - 1e-3) step /= 2;
    }
    return best;
  }

  // The cost, without the prior, of the best way to let the path drift about a placement, by Viterbi's
  // algorithm.
  [[nodiscard]] double drifted_cost(const Placement& placement) const {
    constexpr int kReach = 4;
    constexpr int kSide = 2 * kReach + 1;
    using Costs = Eigen::Array<double, kSide, kSide>;
    const ShapeSearchParameters& model = kShapeSearch;
    const auto per_stretch = static_cast<std::size_t>(model.independent_m / kSpacingM);
    Costs costs = Costs::Zero();
    for (std::size_t i = 0; i < path_.size(); ++i) {
      for (int axis = 0; axis < 2 && i % per_stretch == 0; ++axis) {
        const Costs stepped = costs + model.drift_cost;
        costs.topRows<kSide - 1>() = costs.topRows<kSide - 1>().min(stepped.bottomRows<kSide - 1>());
        costs.bottomRows<kSide - 1>() = costs.bottomRows<kSide - 1>().min(stepped.topRows<kSide - 1>());
        costs.transposeInPlace();
      }
      const Vector2d at = placement(path_[i]);
      for (int x = 0; x < kSide; ++x) {
        for (int y = 0; y < kSide; ++y) {
          // The loss grows slower in its tail: a cut corner, or a road that the map lacks, is no reason to
          // drop the true place.
          const double sigmas = roads_.distance(at + model.drift_step_m * Vector2d(x - kReach, y - kReach)) /
                                model.drifted_sigma_m;
          costs(x, y) +=
              0.5 * square(sigmas) / (1 + sigmas / model.tail_sigmas) / static_cast<double>(per_stretch);
        }
      }
    }
    return costs.minCoeff();
  }

 private:
  const ShapeQuery& query_;
  const std::vector<Vector2d>& path_;
  const RoadRaster& roads_;
  Vector2d hint_;
};

bool is_same_place(const Placement& a, const Placement& b, double within_m) {
  return (a.offset - b.offset).norm() < within_m &&
         std::abs(wrap_angle(a.yaw - b.yaw)) < kShapeSearch.same_yaw_rad;
}

void sort_by_cost(std::vector<Fit>& fits) {
  std::stable_sort(fits.begin(), fits.end(), [](const Fit& a, const Fit& b) { return a.cost < b.cost; });
}

std::vector<Fit> proposals(const std::vector<Vector2d>& path, const Chamfer& chamfer,
                           const RoadRaster& roads) {
  const std::size_t start = tail_start(path);
  const double heading = angle_of(path[start + 2] - path[start - 2]);
  std::vector<Fit> fits;
  for (std::size_t i = 0; i < roads.points().size(); ++i) {
    const RoadRaster::Point& point = roads.points()[i];
    const auto placed = [&](double extra_yaw) {
      const double yaw = angle_of(point.direction) - heading + extra_yaw;
      return Placement{point.at - turned(path[start], yaw), yaw};
    };
    if (chamfer.prior_cost(placed(0)) > kShapeSearch.implausible) continue;
    if (!frechet_allows(std::span(path).subspan(start), placed(0), static_cast<int>(i), roads)) continue;
    for (const double extra_yaw : kShapeSearch.yaw_trials_rad)
      fits.push_back(chamfer.fit(placed(extra_yaw), 3));
  }
  sort_by_cost(fits);
  return fits;
}

}  // namespace

std::optional<Placement> search_by_shape(const ShapeQuery& query, const RoadRaster& roads,
                                         std::vector<Placement>& rivals) {
  const std::vector<Vector2d> path = resampled(query.path);
  if (path.size() < kShapeSearch.tail_points || !has_shape(path)) return std::nullopt;

  const Chamfer chamfer(query, path, roads);
  std::vector<Fit> fits;
  for (const Fit& proposal : proposals(path, chamfer, roads)) {
    if (fits.size() == kShapeSearch.refined) break;
    const auto repeats = [&](const Fit& other) {
      return is_same_place(other.placement, proposal.placement, kShapeSearch.same_proposal_m);
    };
    if (std::none_of(fits.begin(), fits.end(), repeats)) fits.push_back(proposal);
  }
  // The search lays the path's end at the origin; its caller does not.
  const auto end_of = [&](const Placement& placement) -> Vector2d {
    return placement.scale * turned(query.path.back(), placement.yaw);
  };
  for (Placement rival : std::exchange(rivals, {})) {
    rival.offset += end_of(rival);
    fits.push_back({rival});
  }
  for (Fit& fit : fits) fit = chamfer.refined(fit);
  sort_by_cost(fits);
  fits.resize(std::min(fits.size(), kShapeSearch.ranked));
  for (Fit& fit : fits) fit.cost = chamfer.prior_cost(fit.placement) + chamfer.drifted_cost(fit.placement);
  sort_by_cost(fits);
  for (const Fit& fit : fits) {
    Placement kept = fit.placement;
    kept.offset -= end_of(kept);
    const auto repeats = [&](const Placement& other) {
      return is_same_place({other.offset + end_of(other), other.yaw}, fit.placement,
                           kShapeSearch.same_proposal_m);
    };
    if (rivals.size() < kShapeSearch.remembered && std::none_of(rivals.begin(), rivals.end(), repeats))
      rivals.push_back(kept);
  }
  const double stretches = static_cast<double>(path.size()) * kSpacingM / kShapeSearch.independent_m;
  if (fits.empty() ||
      fits.front().cost - chamfer.prior_cost(fits.front().placement) > kShapeSearch.worst_cost * stretches)
    return std::nullopt;
  const Placement& best = fits.front().placement;
  for (const Fit& rival : fits) {
    if (!is_same_place(rival.placement, best, kShapeSearch.same_place_m) &&
        rival.cost < fits.front().cost + kShapeSearch.clear_win)
      return std::nullopt;
  }
  return rivals.front();
}

}  // namespace wayfix
