#include "core/road_view/speed_histogram.hpp"

#include "core/geometry/units.hpp"

namespace wayfix {
namespace {

struct SpeedHistogramParameters {
  /// Hard braking, per square root of a second.
  double speed_walk = 1.5;
  /// A share of the speed more, for the body's pitching.
  double speed_walk_share = 0.08;
  /// The chance each second that the filter has followed the wrong thing.
  double lost_per_s = 1e-3;
  /// A speed is clear once this much of the chance lies near it.
  double least_chance = 0.9;
  /// Near is within this share of it.
  double near_share = 0.2;
  /// And this much more.
  double near_speed = 0.7;
};
constexpr SpeedHistogramParameters kSpeedHistogram;

// Speeds are binned by their square root, so that a crawl is resolved as well as a motorway.
constexpr int kSpeedBins = 160;

double speed_of_bin(Eigen::Index bin) {
  return SpeedHistogram::kFastest * square(static_cast<double>(bin) / kSpeedBins);
}

}  // namespace

SpeedHistogram::SpeedHistogram() : chances_(Eigen::ArrayXd::Constant(kSpeedBins, 1.0 / kSpeedBins)) {}

// Each bin spreads as a two-sided exponential, which a pass in each direction gives.
void SpeedHistogram::drift(double interval_s) {
  const SpeedHistogramParameters& model = kSpeedHistogram;
  Eigen::ArrayXd kept(kSpeedBins - 1);
  for (int bin = 0; bin + 1 < kSpeedBins; ++bin) {
    const double walk = model.speed_walk + model.speed_walk_share * speed_of_bin(bin);
    kept[bin] = std::exp(-(speed_of_bin(bin + 1) - speed_of_bin(bin)) / (walk * std::sqrt(interval_s / 2)));
  }
  for (int bin = 1; bin < kSpeedBins; ++bin)
    chances_[bin] += kept[bin - 1] * (chances_[bin - 1] - chances_[bin]);
  for (int bin = kSpeedBins - 2; bin >= 0; --bin)
    chances_[bin] += kept[bin] * (chances_[bin + 1] - chances_[bin]);
  chances_ = chances_ / chances_.sum() + model.lost_per_s * interval_s / kSpeedBins;
}

void SpeedHistogram::weigh(const std::function<double(double)>& log_likelihood) {
  for (int bin = 0; bin < kSpeedBins; ++bin) chances_[bin] *= std::exp(log_likelihood(speed_of_bin(bin)));
  chances_ /= chances_.sum();
}

std::optional<double> SpeedHistogram::clear_speed() const {
  const SpeedHistogramParameters& model = kSpeedHistogram;
  Eigen::Index best = 0;
  chances_.maxCoeff(&best);
  const double likeliest = speed_of_bin(best);
  double chance = 0;
  for (int bin = 0; bin < kSpeedBins; ++bin) {
    if (std::abs(speed_of_bin(bin) - likeliest) < model.near_share * likeliest + model.near_speed)
      chance += chances_[bin];
  }
  return chance > model.least_chance ? std::optional(likeliest) : std::nullopt;
}

}  // namespace wayfix
