#include "figures.hpp"

#include <algorithm>

#include "core/geometry/earth.hpp"
#include "core/geometry/units.hpp"

namespace wayfix {
namespace {

// Over a longer gap a straight line is no longer the truth.
constexpr double kLongestTruthGapS = 1.5;
// A row is in an outage once the last fix is this old.
constexpr double kOutageAfterS = 2.5;
// Of the Student distribution that scores an error, so that one wild stretch does not decide a fit.
constexpr double kFreedom = 6;
// The references and the antennas' places are good to about this.
constexpr double kTruthSigmaM = 0.1;

/// An error, and the true direction of travel.
struct Miss {
  Vector2d error;
  Vector2d ahead;
};

std::optional<Miss> miss_of(const Estimate& row, const std::vector<TrackPoint>& truth, Vector2d& ahead) {
  const auto after = std::partition_point(truth.begin(), truth.end(), [&](const TrackPoint& point) {
    return point.timestamp_ns <= row.timestamp_ns;
  });
  if (!row.position || after == truth.begin() || after == truth.end()) return std::nullopt;
  const TrackPoint& before = *std::prev(after);
  const double span_s = to_seconds(after->timestamp_ns - before.timestamp_ns);
  if (span_s > kLongestTruthGapS) return std::nullopt;
  const Vector2d velocity = enu_offset(before.position, after->position).head<2>() / span_s;
  if (velocity.norm() > 1) ahead = velocity.normalized();
  return Miss{enu_offset(before.position, *row.position).head<2>() -
                  velocity * to_seconds(row.timestamp_ns - before.timestamp_ns),
              ahead};
}

struct Sums {
  double count = 0;
  /// Along and across the direction of travel.
  Vector2d squares = Vector2d::Zero();
  Vector2d within_two_sigmas = Vector2d::Zero();
  double log_score = 0;
  double radius_score = 0;
  double inside = 0;
  std::vector<double> radii_m;

  void add(const Estimate& row, const Miss& miss) {
    Matrix2d axes;
    axes << miss.ahead, left_of(miss.ahead);
    const Vector2d error = axes.transpose() * miss.error;
    ++count;
    squares += error.cwiseAbs2();
    if (!row.covariance_m2) return;
    const Matrix2d covariance =
        axes.transpose() * *row.covariance_m2 * axes + square(kTruthSigmaM) * Matrix2d::Identity();
    within_two_sigmas += (error.array().square() < 4 * covariance.diagonal().array()).cast<double>().matrix();
    const Matrix2d scale = covariance * (kFreedom - 2) / kFreedom;
    log_score += 0.5 * std::log(scale.determinant()) + std::log(2 * kPi) +
                 (kFreedom + 2) / 2 * std::log1p(error.dot(scale.inverse() * error) / kFreedom);
    // The quantile score of the radius's logarithm, which is least where 5% of the errors are outside.
    const double radius_m = std::hypot(row.radius_95_m, kRadius95PerSigma * kTruthSigmaM);
    radius_score += std::log(radius_m) + std::log(std::max(1.0, error.norm() / radius_m)) / 0.05;
    inside += error.norm() <= row.radius_95_m ? 1 : 0;
    radii_m.push_back(row.radius_95_m);
  }

  nlohmann::json figures() {
    if (count == 0) return nullptr;
    std::sort(radii_m.begin(), radii_m.end());
    return {{"rows", count},
            {"rmse_m", std::sqrt(squares.sum() / count)},
            {"along_m", std::sqrt(squares.x() / count)},
            {"across_m", std::sqrt(squares.y() / count)},
            {"held_along", within_two_sigmas.x() / count},
            {"held_across", within_two_sigmas.y() / count},
            {"log_score", log_score / count},
            {"radius_score", radius_score / count},
            {"inside", inside / count},
            {"radius_m", radii_m.empty() ? 0 : radii_m[radii_m.size() / 2]}};
  }
};

}  // namespace

nlohmann::json figures_of(const std::vector<Estimate>& rows, const std::vector<TrackPoint>& truth,
                          const std::vector<GnssFix>& fixes) {
  Sums aided;
  Sums unaided;
  Vector2d ahead = Vector2d::UnitX();
  std::size_t fixed = 0;
  for (const Estimate& row : rows) {
    while (fixed < fixes.size() && fixes[fixed].timestamp_ns <= row.timestamp_ns) ++fixed;
    const std::optional<Miss> miss = miss_of(row, truth, ahead);
    if (miss && fixed >= 3)
      (to_seconds(row.timestamp_ns - fixes[fixed - 1].timestamp_ns) < kOutageAfterS ? aided : unaided)
          .add(row, *miss);
  }
  return {{"aided", aided.figures()}, {"outage", unaided.figures()}};
}

}  // namespace wayfix
