#include "core/fusion/relocalisation/shape_search.hpp"

#include <algorithm>
#include <array>
#include <span>

namespace wayfix {
namespace {

constexpr double kSpacingM = RoadRaster::kSpacingM;
// The prefilter walks about this many points of the path.
constexpr std::size_t kTailPoints = 30;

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
  constexpr double kBulgeM = 15;
  const Vector2d across = left_of((path.back() - path.front()).normalized());
  return std::any_of(path.begin(), path.end(),
                     [&](const Vector2d& p) { return std::abs(across.dot(p)) > kBulgeM; });
}

// Where the tail starts: on a straight, so that a road's direction there is the path's.
std::size_t tail_start(const std::vector<Vector2d>& path) {
  const std::size_t last = path.size() - kTailPoints * 2 / 3;
  std::size_t best = last;
  const auto chord = [&](std::size_t i) { return (path[i + 2] - path[i - 2]).norm(); };
  for (std::size_t i = std::max<std::size_t>(2, last > kTailPoints ? last - kTailPoints : 0); i < last; ++i) {
    if (chord(i) > chord(best)) best = i;
  }
  return best;
}

// Whether some drive on the graph from `start` stays on a short leash from the tail, both moving only
// forward: the decision form of the discrete Fréchet distance.
bool frechet_allows(std::span<const Vector2d> tail, const Placement& placement, int start,
                    const RoadRaster& roads) {
  constexpr double kLeashM = 8;
  constexpr double kLeashPerMetre = 0.09;
  std::vector<int> frontier{start};
  std::vector<int> reached;
  for (std::size_t k = 1; k < tail.size() && !frontier.empty(); ++k) {
    const Vector2d at = placement(tail[k]);
    const double leash = kLeashM + kLeashPerMetre * kSpacingM * static_cast<double>(k);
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

  // A negative log-likelihood. Errors of the map and of the path change only every few tens of metres.
  [[nodiscard]] Fit fit(const Placement& placement, std::size_t stride) const {
    constexpr double kSigmaM = 2.5;
    constexpr double kIndependentM = 25;
    const double samples = static_cast<double>(path_.size()) * kSpacingM / kIndependentM;
    return {placement,
            prior_cost(placement) + 0.5 * samples * mean_square(placement, stride) / square(kSigmaM)};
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

 private:
  const ShapeQuery& query_;
  const std::vector<Vector2d>& path_;
  const RoadRaster& roads_;
  Vector2d hint_;
};

bool is_same_place(const Placement& a, const Placement& b, double within_m) {
  return (a.offset - b.offset).norm() < within_m && std::abs(wrap_angle(a.yaw - b.yaw)) < 15 * kDegree;
}

void sort_by_cost(std::vector<Fit>& fits) {
  std::stable_sort(fits.begin(), fits.end(), [](const Fit& a, const Fit& b) { return a.cost < b.cost; });
}

std::vector<Fit> proposals(const std::vector<Vector2d>& path, const Chamfer& chamfer,
                           const RoadRaster& roads) {
  constexpr double kImplausible = 8;
  constexpr std::array kYawTrials{0.0, -2 * kDegree, 2 * kDegree, -5 * kDegree, 5 * kDegree};
  const std::size_t start = tail_start(path);
  const double heading = angle_of(path[start + 2] - path[start - 2]);
  std::vector<Fit> fits;
  for (std::size_t i = 0; i < roads.points().size(); ++i) {
    const RoadRaster::Point& point = roads.points()[i];
    const auto placed = [&](double extra_yaw) {
      const double yaw = angle_of(point.direction) - heading + extra_yaw;
      return Placement{point.at - turned(path[start], yaw), yaw};
    };
    if (chamfer.prior_cost(placed(0)) > kImplausible) continue;
    if (!frechet_allows(std::span(path).subspan(start), placed(0), static_cast<int>(i), roads)) continue;
    for (const double extra_yaw : kYawTrials) fits.push_back(chamfer.fit(placed(extra_yaw), 3));
  }
  sort_by_cost(fits);
  return fits;
}

}  // namespace

std::optional<Placement> search_by_shape(const ShapeQuery& query, const RoadRaster& roads) {
  constexpr std::size_t kRefined = 40;
  constexpr double kWorstFitM = 3;
  constexpr double kClearWin = 8;  // Odds of 3,000 to 1.
  const std::vector<Vector2d> path = resampled(query.path);
  if (path.size() < kTailPoints || !has_shape(path)) return std::nullopt;

  const Chamfer chamfer(query, path, roads);
  std::vector<Fit> fits;
  for (const Fit& proposal : proposals(path, chamfer, roads)) {
    if (fits.size() == kRefined) break;
    const auto repeats = [&](const Fit& other) {
      return is_same_place(other.placement, proposal.placement, 12);
    };
    if (std::none_of(fits.begin(), fits.end(), repeats)) fits.push_back(proposal);
  }
  for (Fit& fit : fits) fit = chamfer.refined(fit);
  sort_by_cost(fits);
  if (fits.empty() || chamfer.mean_square(fits.front().placement, 1) > square(kWorstFitM))
    return std::nullopt;
  Placement best = fits.front().placement;
  for (const Fit& rival : fits) {
    if (!is_same_place(rival.placement, best, 20) && rival.cost < fits.front().cost + kClearWin)
      return std::nullopt;
  }
  best.offset -= best.scale * turned(query.path.back(), best.yaw);
  return best;
}

}  // namespace wayfix
