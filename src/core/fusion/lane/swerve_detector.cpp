#include "core/fusion/lane/swerve_detector.hpp"

#include <Eigen/Cholesky>
#include <array>

#include "core/geometry/rotation.hpp"
#include "core/geometry/units.hpp"

namespace wayfix {
namespace {

/// Lane changes take 3 to 9 s from first to last (Toledo and Zohar, 2007).
constexpr std::array kSwerveDurationsS{3.5, 4.7, 6.3, 8.5};

struct SwerveParameters {
  /// The road is seen for this long before and after.
  double margin_s = 1.5;
  /// Slower than this, a vehicle steers round parked cars.
  double least_speed_m_s = 7;
  /// A lane, less what drivers cut off it.
  double least_shift_m = 2.3;
  /// A larger shift is round an obstacle, or along a bend of the road.
  double most_shift_m = 5;
  /// The RMS residual over the swerve's peak.
  double worst_fit = 0.07;
  /// In a tighter bend drivers cut corners by as much as a lane.
  double tightest_bend_m = 300;
  /// The map explains the swerve if its own road makes this share of it.
  double road_share = 0.5;
};
constexpr SwerveParameters kSwerve;

}  // namespace

NoticedChange SwerveDetector::add(double duration_s, double speed_m_s, double turn_rad,
                                  double road_turn_rad) {
  if (speed_m_s < kSwerve.least_speed_m_s) forget();
  const Sample last = samples_.empty() ? Sample() : samples_.back();
  samples_.push_back(
      {last.time_s + duration_s, speed_m_s, last.heading_rad + turn_rad, last.road_rad + road_turn_rad});
  while (samples_.back().time_s - samples_.front().time_s > kSwerveDurationsS.back() + 3 * kSwerve.margin_s)
    samples_.pop_front();
  for (const double swerve_s : kSwerveDurationsS) {
    if (const int side = swerve_of(swerve_s); side != 0) {
      forget();
      return {side, swerve_s / 2 + kSwerve.margin_s};
    }
  }
  return {};
}

int SwerveDetector::swerve_of(double duration_s) const {
  constexpr int kFewestSamples = 12;
  const SwerveParameters& model = kSwerve;
  const Sample& now = samples_.back();
  const double span_s = duration_s + 2 * model.margin_s;
  if (now.time_s - samples_.front().time_s < span_s) return 0;
  Eigen::Matrix4d normal = Eigen::Matrix4d::Zero();
  Eigen::Matrix<double, 4, 2> sums = decltype(sums)::Zero();
  double squares = 0;
  double speed_sum = 0;
  for (auto sample = samples_.rbegin(); now.time_s - sample->time_s < span_s; ++sample) {
    const double time_s = sample->time_s - now.time_s + span_s / 2;
    const Eigen::Vector4d terms(
        1, time_s, square(time_s),
        std::abs(time_s) < duration_s / 2 ? square(std::cos(kPi * time_s / duration_s)) : 0);
    normal += terms * terms.transpose();
    sums +=
        terms * Eigen::RowVector2d(sample->heading_rad - now.heading_rad, sample->road_rad - now.road_rad);
    squares += square(sample->heading_rad - now.heading_rad);
    speed_sum += sample->speed_m_s;
  }
  const double count = normal(0, 0);
  if (count < kFewestSamples) return 0;
  const Eigen::Matrix<double, 4, 2> fit = normal.ldlt().solve(sums);
  const double peak_rad = fit(3, 0);
  const double speed_m_s = speed_sum / count;
  const double shift_m = std::abs(peak_rad) * speed_m_s * duration_s / 2;
  const double bend_rad_s = std::abs(fit(1, 0)) + std::abs(fit(2, 0)) * span_s;
  const bool is_swerve = shift_m > model.least_shift_m && shift_m < model.most_shift_m &&
                         squares - fit.col(0).dot(sums.col(0)) < count * square(model.worst_fit * peak_rad) &&
                         bend_rad_s < speed_m_s / model.tightest_bend_m &&
                         fit(3, 1) / peak_rad < model.road_share;
  return !is_swerve ? 0 : peak_rad > 0 ? 1 : -1;
}

}  // namespace wayfix
