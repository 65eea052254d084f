#include "core/odometry/speed_filter.hpp"

#include <algorithm>

namespace wayfix {
namespace {

struct SpeedFilterParameters {
  /// A driver's acceleration.
  double acceleration_m_s2 = 1;
  /// How long one lasts.
  double acceleration_s = 2.5;
  /// The error of the window's speed at one frame, as a share.
  double window_share = 0.04;
  /// What a crawl adds to it.
  double window_m_s = 0.1;
  /// Its scale's walk per square root of a second.
  double scale_walk = 0.06;
  /// At a crawl the landmarks' depths fade, and the walk is larger.
  double crawl_walk = 0.15;
  /// The speed of such a crawl.
  double crawl_m_s = 0.7;
  /// The scale's error while patches hold it.
  double held_scale = 0.06;
  /// And in a new window.
  double new_scale = 0.5;
  /// A window that had to be rescaled was going wrong, by this share of the change.
  double growth_doubt = 1;
  /// A window whose scale has parted from the road's by this logarithm has lost track of it, and its scale is
  /// taken afresh.
  double lost_scale = 0.8;
  /// That scale then walks by this much.
  double lost_walk = 0.6;
  /// It does so for this long.
  double lost_s = 3;
  /// The errors of the view from above last this long, as the body's pitching does.
  double road_error_s = 0.4;
  /// The window's miss is followed over this time.
  double miss_s = 2;
  /// A miss that swings is the view's, whose horizon is wrong over crests and in bends, and counts this many
  /// times over.
  double swing_factor = 1.5;
  /// One that lasts is the window's, and adds this share to its walk.
  double walk_per_miss = 0.5;
  /// Of Cauchy's loss, in sigmas.
  double outlier_sigmas = 2.5;
  /// A window that is younger than this has not settled, so the speed before the start is taken as steady.
  double young_s = 2;
  /// Of hindsight, after the first. The weights have settled by then.
  int passes = 8;
  /// The spread of a road vehicle's speeds.
  double any_speed_m_s = 10;
};
constexpr SpeedFilterParameters kSpeedFilter;

Matrix3d speed_transition(double interval_s) {
  Matrix3d transition = Matrix3d::Identity();
  transition(1, 1) = std::exp(-interval_s / kSpeedFilter.acceleration_s);
  transition(0, 1) = kSpeedFilter.acceleration_s * (1 - transition(1, 1));
  return transition;
}

}  // namespace

SpeedFilter::Gaussian SpeedFilter::predicted(const Gaussian& before, const Drift& drift) {
  const Matrix3d transition = speed_transition(drift.interval_s);
  Gaussian after{transition * before.mean, transition * before.covariance * transition.transpose()};
  after.mean[2] += drift.scale_shift;
  const Vector2d push(drift.interval_s / 2, 1);
  after.covariance.topLeftCorner<2, 2>() +=
      square(kSpeedFilter.acceleration_m_s2) * (1 - square(transition(1, 1))) * push * push.transpose();
  after.covariance(2, 2) += drift.scale_variance;
  return after;
}

void SpeedFilter::start(const SpeedEvidence& evidence) {
  const SpeedFilterParameters& model = kSpeedFilter;
  const double speed = evidence.window_is_held ? window_m_s_ : evidence.road_m_s.value();
  const double scale = std::log((window_m_s_ + model.window_m_s) / (speed + model.window_m_s));
  const Vector3d sigmas(std::max(model.window_m_s + model.held_scale * speed, 2 * evidence.road_sigma_m_s),
                        model.acceleration_m_s2, model.new_scale);
  now_ = {{speed, 0, scale}, sigmas.cwiseAbs2().asDiagonal()};
}

SpeedFilter::Sight SpeedFilter::sight_of(const SpeedEvidence& evidence) {
  const SpeedFilterParameters& model = kSpeedFilter;
  Sight sight{evidence.window_m_s, evidence.window_is_held, evidence.road_m_s, evidence.road_span_s};
  if (!evidence.road_m_s) return sight;
  const Vector3d& mean = now_.value().mean;
  const double miss = *evidence.road_m_s - (mean[0] - mean[1] * evidence.road_span_s / 2);
  const double size = std::max(*evidence.road_m_s, mean[0]);
  const double gain = 1 - std::exp(-evidence.interval_s / model.miss_s);
  lasting_miss_ += gain * (miss / size - lasting_miss_);
  miss_swing_ += gain * (std::abs(miss / size - lasting_miss_) - miss_swing_);
  sight.road_variance =
      square(std::max(evidence.road_sigma_m_s, model.swing_factor * miss_swing_ * size)) *
      std::max(1.0, std::max(model.road_error_s, evidence.road_span_s) / evidence.interval_s);
  return sight;
}

// Live, a measurement is linearised at the belief and weighed by its innovation. In hindsight, both go by the
// last pass.
void SpeedFilter::observe(const Sight& sight, const std::optional<Vector3d>& smoothed, Gaussian& belief) {
  const SpeedFilterParameters& model = kSpeedFilter;
  const auto at = [&] { return smoothed.value_or(belief.mean); };
  const auto add_row = [&](const Vector3d& jacobian, double residual, double variance) {
    const Vector3d cross = belief.covariance * jacobian;
    const double outlier = square(residual / model.outlier_sigmas);
    const double total = jacobian.dot(cross) + variance;
    const Vector3d gain = cross / (smoothed ? total + outlier : std::max(total, outlier));
    belief.mean += gain * (residual - jacobian.dot(belief.mean - at()));
    belief.covariance -= gain * cross.transpose();
  };
  if (sight.window_m_s) {
    const double scale = std::exp(at()[2]);
    const double expected = scale * std::max(0.0, at()[0]);
    add_row({scale, 0, expected}, *sight.window_m_s - scale * at()[0],
            square(model.window_m_s + model.window_share * expected));
    if (sight.window_is_held) add_row(Vector3d::UnitZ(), -at()[2], square(model.held_scale));
  }
  if (sight.road_m_s) {
    const Vector3d jacobian(1, -sight.road_span_s / 2, 0);
    add_row(jacobian, *sight.road_m_s - jacobian.dot(at()), sight.road_variance);
  }
  belief.mean[0] = std::max(0.0, belief.mean[0]);
}

void SpeedFilter::add(const SpeedEvidence& evidence) {
  const SpeedFilterParameters& model = kSpeedFilter;
  window_m_s_ = evidence.window_m_s.value_or(window_m_s_ * evidence.growth);
  const double walk =
      window_m_s_ < model.crawl_m_s
          ? model.crawl_walk
          : model.scale_walk + model.walk_per_miss * std::max(0.0, std::abs(lasting_miss_) - miss_swing_);
  Drift drift{evidence.interval_s, std::log(evidence.growth), square(walk) * evidence.interval_s};
  drift.scale_variance +=
      evidence.window_is_new ? square(model.new_scale) : square(model.growth_doubt * drift.scale_shift);
  doubt_ *= std::exp(-evidence.interval_s / model.lost_s);
  drift.scale_variance += square(doubt_ * model.lost_walk) * evidence.interval_s;
  if (now_ && std::abs(now_->mean[2] + drift.scale_shift) > model.lost_scale && evidence.growth != 1) {
    drift.scale_shift = -now_->mean[2];
    drift.scale_variance += square(model.lost_scale);
    doubt_ = 1;
  }
  Sight sight;
  if (now_) {
    now_ = predicted(*now_, drift);
    sight = sight_of(evidence);
    observe(sight, std::nullopt, now_.value());
  } else if (evidence.road_m_s || evidence.window_is_held) {
    start(evidence);
  }
  if (!keep_history_) return;
  if (evidence.growth != 1 && history_.empty()) {
    for (double& speed : early_m_s_) speed *= evidence.growth;
  }
  if (now_) {
    history_.push_back({drift, sight, *now_});
  } else {
    early_m_s_.push_back(window_m_s_);
    early_s_ += evidence.interval_s;
  }
}

std::vector<Vector3d> SpeedFilter::smoothed_means(const std::vector<Frame>& frames) {
  std::vector<Vector3d> means(frames.size(), frames.back().filtered.mean);
  for (std::size_t i = frames.size() - 1; i-- > 0;) {
    const Gaussian& filtered = frames[i].filtered;
    const Drift& drift = frames[i + 1].drift;
    const Gaussian ahead = predicted(filtered, drift);
    means[i] = filtered.mean + filtered.covariance * speed_transition(drift.interval_s).transpose() *
                                   (ahead.covariance.inverse() * (means[i + 1] - ahead.mean));
  }
  return means;
}

// The first measurement, which the filter had to believe, may have been wrong. So later passes start with no
// prior to speak of, and weigh each measurement against the pass before.
std::vector<double> SpeedFilter::smoothed_speeds() const {
  if (history_.empty()) return {};
  std::vector<Frame> frames = history_;
  std::vector<Vector3d> means = smoothed_means(frames);
  for (int pass = 0; pass < kSpeedFilter.passes; ++pass) {
    frames[0].filtered = {
        means[0],
        Vector3d(kSpeedFilter.any_speed_m_s, kSpeedFilter.acceleration_m_s2, 1).cwiseAbs2().asDiagonal()};
    for (std::size_t i = 1; i < frames.size(); ++i) {
      frames[i].filtered = predicted(frames[i - 1].filtered, frames[i].drift);
      observe(frames[i].sight, means[i], frames[i].filtered);
    }
    means = smoothed_means(frames);
  }
  std::vector<double> speeds(early_m_s_.size());
  for (const Vector3d& mean : means) speeds.push_back(std::max(0.0, mean[0]));
  for (std::size_t i = 0; i < early_m_s_.size(); ++i)
    speeds[i] =
        early_s_ < kSpeedFilter.young_s ? speeds[early_m_s_.size()] : early_m_s_[i] / std::exp(means[0][2]);
  return speeds;
}

}  // namespace wayfix
