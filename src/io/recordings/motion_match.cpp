#include "io/recordings/motion_match.hpp"

#include <complex>
#include <functional>
#include <limits>
#include <numeric>
#include "core/geometry/earth.hpp"
#include "io/support/sensor_log.hpp"

namespace wayfix {
namespace {

using PlanePoint = std::complex<double>;
constexpr double kNoFit = std::numeric_limits<double>::infinity();

// The cost is a logarithm. The best offset must beat, by `margin`, all that are more than `width_s` from it.
std::optional<double> clear_minimum(const std::function<double(double)>& cost, double from_s, double to_s,
                                    double step_s, double width_s, double margin) {
  constexpr int kFineSteps = 25;
  std::vector<double> costs;
  for (int i = 0; from_s + i * step_s <= to_s; ++i) costs.push_back(cost(from_s + i * step_s));
  const auto best = std::min_element(costs.begin(), costs.end());
  if (best == costs.end() || *best == kNoFit) return std::nullopt;
  std::pair<double, double> finest{kNoFit, 0};
  for (int i = -kFineSteps; i <= kFineSteps; ++i) {
    const double offset_s =
        from_s + step_s * (static_cast<double>(best - costs.begin()) + 1.0 * i / kFineSteps);
    finest = std::min(finest, {cost(offset_s), offset_s});
  }
  for (auto rival = costs.begin(); rival != costs.end(); ++rival) {
    if (static_cast<double>(std::abs(rival - best)) * step_s > width_s && *rival < finest.first + margin)
      return std::nullopt;
  }
  return finest.second;
}

struct Minimum {
  double cost = kNoFit;
  Vector2d at = Vector2d::Zero();
};

// By steps along and between the axes, which are halved whenever none gains.
Minimum nearest_minimum(const std::function<double(const Vector2d&)>& cost, Minimum best, Vector2d steps) {
  constexpr int kHalvings = 5;
  for (int halvings = 0; halvings < kHalvings;) {
    const Vector2d from = best.at;
    for (const double x : {-1, 0, 1}) {
      for (const double y : {-1, 0, 1}) {
        const Vector2d tried = from + steps.cwiseProduct(Vector2d(x, y));
        if (const double own = cost(tried); own < best.cost) best = {own, tried};
      }
    }
    if (best.at != from) continue;
    steps /= 2;
    ++halvings;
  }
  return best;
}

// The path from above, once a second. A vehicle's camera looks along the road, and the picture is upright.
std::vector<PlanePoint> ground_path(const std::vector<PoseSample>& camera, double turn_gain = 1) {
  std::vector<PlanePoint> path{0};
  PlanePoint at = 0;
  double heading = 0;
  for (std::size_t i = 1; i < camera.size(); ++i) {
    const Pose step = camera[i - 1].T_world_body.inverse() * camera[i].T_world_body;
    const PlanePoint move =
        std::polar(1.0, heading) * PlanePoint(step.translation.z(), -step.translation.x());
    const double from_s = to_seconds(camera[i - 1].timestamp_ns - camera[0].timestamp_ns);
    const double to_s = to_seconds(camera[i].timestamp_ns - camera[0].timestamp_ns);
    while (static_cast<double>(path.size()) <= to_s)
      path.push_back(at + move * (static_cast<double>(path.size()) - from_s) / (to_s - from_s));
    at += move;
    heading -= turn_gain * log_rotation(step.rotation).y();
  }
  return path;
}

// The mean squared distance left after moving, turning and, within what a camera can be wrong by, scaling
// `track`.
double shape_misfit(const PlanePoint* path, const std::vector<PlanePoint>& track) {
  constexpr double kScaleRange = 2.5;
  const auto count = static_cast<double>(track.size());
  PlanePoint path_mean = 0;
  PlanePoint track_mean = 0;
  for (std::size_t i = 0; i < track.size(); ++i) {
    path_mean += path[i] / count;
    track_mean += track[i] / count;
  }
  PlanePoint product = 0;
  double path_spread = 0;
  double track_spread = 1e-9;
  for (std::size_t i = 0; i < track.size(); ++i) {
    product += (path[i] - path_mean) * std::conj(track[i] - track_mean);
    path_spread += std::norm(path[i] - path_mean);
    track_spread += std::norm(track[i] - track_mean);
  }
  const double scale = std::clamp(std::abs(product) / track_spread, 1 / kScaleRange, kScaleRange);
  return (path_spread - 2 * scale * std::abs(product) + scale * scale * track_spread) / count;
}

struct PathMatchParameters {
  /// Points of a path, a second apart. Over stretches this long a camera's scale and a receiver's error
  /// hardly change.
  std::size_t stretch = 16;
  std::size_t stride = 4;
  double noise_m = 0.3;
  double longest_gap_s = 10;
  double longest_track_s = 2 * 86400;
  /// The step of the search; how far off a rival is; and by how much of the misfit's logarithm it must be
  /// beaten.
  double step_s = 0.5;
  double rivals_s = 2.5;
  double margin = 0.4;
  /// The errors of a stretch are smooth, and count as this many independent ones. With that, the sigmas of
  /// the offsets of two real dashcams match their errors.
  double freedom = 4;
  /// A receiver's positions are late by an unknown time of about this.
  double latency_sigma_s = 0.15;
};
constexpr PathMatchParameters kPathMatch;

class PlaneTrack {
 public:
  explicit PlaneTrack(const std::vector<GnssFix>& track) {
    for (std::size_t i = 0; i < track.size(); ++i) {
      const Vector3d step = enu_offset(track[i == 0 ? 0 : i - 1].position, track[i].position);
      places_.push_back((i == 0 ? 0 : places_.back()) + PlanePoint(step.x(), step.y()));
      times_s_.push_back(to_seconds(track[i].timestamp_ns - track[0].timestamp_ns));
    }
  }

  [[nodiscard]] double length_s() const { return std::min(times_s_.back(), kPathMatch.longest_track_s); }

  struct Misfit {
    /// The mean logarithm over the path's stretches; and that of a steady, straight drive over the same.
    double of_track = kNoFit;
    double of_line = 0;
    /// How many of the stretches would lie side by side.
    double stretches = 0;
  };

  [[nodiscard]] double misfit(const std::vector<PlanePoint>& path, double start_s, double point_s) const {
    return compare(path, start_s, point_s, false).of_track;
  }

  /// The path's points are `point_s` apart, and begin `start_s` into the track.
  [[nodiscard]] Misfit compare(const std::vector<PlanePoint>& path, double start_s, double point_s,
                               bool with_line) const {
    const std::size_t length = std::min(kPathMatch.stretch, path.size());
    std::vector<PlanePoint> stretch;
    double sum = 0;
    double line_sum = 0;
    int covered = 0;
    int all = 0;
    for (std::size_t first = 0; first + length <= path.size(); first += kPathMatch.stride, ++all) {
      for (stretch.clear(); stretch.size() < length;) {
        const std::optional<PlanePoint> place =
            at(start_s + point_s * static_cast<double>(first + stretch.size()));
        if (!place) break;
        stretch.push_back(*place);
      }
      if (stretch.size() < length) continue;
      sum += std::log(square(kPathMatch.noise_m) + shape_misfit(&path[first], stretch));
      ++covered;
      if (!with_line) continue;
      const PlanePoint stride = (path[first + length - 1] - path[first]) / static_cast<double>(length - 1);
      for (std::size_t i = 0; i < length; ++i) stretch[i] = stride * static_cast<double>(i);
      line_sum += std::log(square(kPathMatch.noise_m) + shape_misfit(&path[first], stretch));
    }
    if (2 * covered <= all) return {};
    return {sum / covered, line_sum / covered,
            static_cast<double>(length + (covered - 1) * kPathMatch.stride) /
                static_cast<double>(kPathMatch.stretch)};
  }

 private:
  [[nodiscard]] std::optional<PlanePoint> at(double time_s) const {
    const std::size_t next = std::upper_bound(times_s_.begin(), times_s_.end(), time_s) - times_s_.begin();
    if (next == 0 || next == times_s_.size() ||
        times_s_[next] - times_s_[next - 1] > kPathMatch.longest_gap_s)
      return std::nullopt;
    return places_[next - 1] + (places_[next] - places_[next - 1]) * (time_s - times_s_[next - 1]) /
                                   (times_s_[next] - times_s_[next - 1]);
  }

  std::vector<double> times_s_;
  std::vector<PlanePoint> places_;
};

// Of the offset at which minus a log-likelihood is least, by its rise within a second.
double sigma_at(double offset_s, const std::function<double(double)>& cost) {
  const double before = cost(offset_s - 1);
  const double after = cost(offset_s + 1);
  // At an end of the track only one side has a fit.
  const double rise =
      (std::isfinite(before + after) ? (before + after) / 2 : std::min(before, after)) - cost(offset_s);
  return std::hypot(1 / std::sqrt(std::max(2 * rise, 1 / square(kPathMatch.rivals_s))),
                    kPathMatch.latency_sigma_s);
}

/// How far a track has turned to the left. It keeps its heading while it stands, and beyond its ends.
class TrackHeadings {
 public:
  explicit TrackHeadings(const std::vector<GnssFix>& track) {
    constexpr double kChordM = 5;  // Shorter ones are swung by the fixes' scatter.
    for (std::size_t from = 0, to = 0; to < track.size(); ++to) {
      const Vector2d chord = enu_offset(track[from].position, track[to].position).head<2>();
      if (chord.norm() < kChordM) continue;
      const double before = headings_rad_.empty() ? 0 : headings_rad_.back();
      headings_rad_.push_back(before + wrap_angle(angle_of(chord) - before));
      times_ns_.push_back(std::midpoint(track[from].timestamp_ns, track[to].timestamp_ns));
      from = to;
    }
  }

  [[nodiscard]] double at(std::int64_t time_ns) const {
    if (times_ns_.empty()) return 0;
    const std::size_t next =
        std::upper_bound(times_ns_.begin(), times_ns_.end(), time_ns) - times_ns_.begin();
    if (next == 0 || next == times_ns_.size())
      return next == 0 ? headings_rad_.front() : headings_rad_.back();
    return std::lerp(
        headings_rad_[next - 1], headings_rad_[next],
        to_seconds(time_ns - times_ns_[next - 1]) / to_seconds(times_ns_[next] - times_ns_[next - 1]));
  }

 private:
  std::vector<std::int64_t> times_ns_;
  std::vector<double> headings_rad_;
};

// Each with the time of the middle of its interval.
std::vector<AxesSample> camera_turn_rates(const std::vector<PoseSample>& camera) {
  constexpr std::int64_t kSpanNs = 190'000'000;
  std::vector<AxesSample> rates;
  for (std::size_t from = 0, to = 0; to < camera.size(); ++to) {
    const std::int64_t span_ns = camera[to].timestamp_ns - camera[from].timestamp_ns;
    if (span_ns < kSpanNs) continue;
    rates.push_back(
        {camera[from].timestamp_ns + span_ns / 2,
         log_rotation(camera[from].T_world_body.rotation.conjugate() * camera[to].T_world_body.rotation) /
             to_seconds(span_ns)});
    from = to;
  }
  return rates;
}

// Over about the same span as the camera's.
std::optional<Vector3d> mean_turn_rate(const std::vector<ImuSample>& imu, std::int64_t time_ns) {
  constexpr std::int64_t kHalfSpanNs = 100'000'000;
  Vector3d sum = Vector3d::Zero();
  int count = 0;
  for (auto at = std::partition_point(
           imu.begin(), imu.end(),
           [&](const ImuSample& sample) { return sample.timestamp_ns < time_ns - kHalfSpanNs; });
       at != imu.end() && at->timestamp_ns <= time_ns + kHalfSpanNs; ++at, ++count)
    sum += at->gyro_rad_s;
  return count == 0 ? std::nullopt : std::optional<Vector3d>(sum / count);
}

// Pairs of the camera's rate and the gyro's.
using RatePairs = std::vector<std::pair<Vector3d, Vector3d>>;

RatePairs paired_rates(const std::vector<AxesSample>& rates, const std::vector<ImuSample>& imu,
                       std::int64_t offset_ns) {
  RatePairs pairs;
  Vector3d camera_sum = Vector3d::Zero();
  Vector3d gyro_sum = Vector3d::Zero();
  for (const AxesSample& rate : rates) {
    const std::optional<Vector3d> gyro = mean_turn_rate(imu, rate.timestamp_ns + offset_ns);
    if (!gyro) continue;
    pairs.emplace_back(rate.value, *gyro);
    camera_sum += rate.value;
    gyro_sum += *gyro;
  }
  // Without their means, the gyro's bias does not count.
  for (auto& [seen, felt] : pairs) {
    seen -= camera_sum / static_cast<double>(pairs.size());
    felt -= gyro_sum / static_cast<double>(pairs.size());
  }
  return pairs;
}

double mean_gap(const RatePairs& pairs, const Quaterniond& R_cam_imu) {
  double sum = 0;
  for (const auto& [seen, felt] : pairs) sum += (seen - R_cam_imu * felt).norm();
  return pairs.empty() ? kNoFit : sum / static_cast<double>(pairs.size());
}

}  // namespace

std::optional<MatchedOffset> offset_to_track(const std::vector<PoseSample>& camera,
                                             const std::vector<GnssFix>& track, const MayBegin& may_begin) {
  const std::vector<PlanePoint> path = ground_path(camera);
  if (path.size() < kPathMatch.stretch / 2 || track.size() < 4) return std::nullopt;
  const PlaneTrack plane(track);
  double tried = 0;
  const auto cost = [&](double offset_s) {
    if (may_begin && !may_begin(track[0].timestamp_ns + to_nanoseconds(offset_s))) return kNoFit;
    ++tried;
    return plane.misfit(path, offset_s, 1);
  };
  const auto offset_s = clear_minimum(cost, -static_cast<double>(path.size()), plane.length_s(),
                                      kPathMatch.step_s, kPathMatch.rivals_s, kPathMatch.margin);
  if (!offset_s) return std::nullopt;
  // Unrelated motion fits no better than a straight line does, but for the luck of many tries.
  const PlaneTrack::Misfit best = plane.compare(path, *offset_s, 1, true);
  const double weight = kPathMatch.freedom / 2 * best.stretches;
  const double sigma_s =
      sigma_at(*offset_s, [&](double at_s) { return weight * plane.misfit(path, at_s, 1); });
  return MatchedOffset{
      track[0].timestamp_ns + to_nanoseconds(*offset_s) - camera[0].timestamp_ns, sigma_s,
      weight * (best.of_line - best.of_track) - std::log(tried * kPathMatch.step_s / kPathMatch.rivals_s)};
}

std::optional<MatchedOffset> offset_by_turns(const std::vector<SeenTurn>& turns,
                                             const std::vector<GnssFix>& track) {
  // A camera's clock drifts by about a minute in a month. The offset's prior is a Cauchy's of the first
  // scale.
  constexpr double kUsualS = 30;
  constexpr double kReachS = 600;
  // Of one turn, by the pictures and by the fixes together. Beyond the second, a pair was matched wrongly.
  constexpr double kNoiseRad = 2 * kDegree;
  constexpr double kWildRad = 20 * kDegree;
  // A guessed lens makes every turn too large or too small, by up to this factor.
  constexpr double kGainRange = 2;
  // The log-odds by which it must beat chance, and any other offset.
  constexpr double kCertain = 5;
  constexpr double kMargin = 3;
  constexpr std::size_t kFewestTurns = 8;
  if (turns.size() < kFewestTurns) return std::nullopt;
  const TrackHeadings headings(track);
  const auto count = static_cast<double>(turns.size());
  const auto cost_of = [&](const Eigen::ArrayXd& misses) {
    return count / 2 * std::log(square(kNoiseRad) + misses.square().min(square(kWildRad)).mean());
  };
  Eigen::ArrayXd seen(turns.size());
  for (Eigen::Index i = 0; i < seen.size(); ++i) seen[i] = turns[i].turn_rad;
  const auto cost = [&](double offset_s) {
    Eigen::ArrayXd driven(turns.size());
    for (Eigen::Index i = 0; i < seen.size(); ++i)
      driven[i] = headings.at(turns[i].to_ns + to_nanoseconds(offset_s)) -
                  headings.at(turns[i].from_ns + to_nanoseconds(offset_s));
    const double gain = (seen * driven).sum() / (driven.square().sum() + 1e-9);
    return cost_of(seen - std::clamp(gain, 1 / kGainRange, kGainRange) * driven);
  };
  const auto with_prior = [&](double offset_s) {
    return cost(offset_s) + std::log1p(square(offset_s / kUsualS));
  };
  const std::optional<double> offset_s =
      clear_minimum(with_prior, -kReachS, kReachS, kPathMatch.step_s, kPathMatch.rivals_s, kMargin);
  if (!offset_s) return std::nullopt;
  const double evidence =
      cost_of(seen) - with_prior(*offset_s) - std::log(kPi * kUsualS / kPathMatch.rivals_s);
  if (evidence < kCertain) return std::nullopt;
  return MatchedOffset{to_nanoseconds(*offset_s), sigma_at(*offset_s, cost), evidence};
}

std::optional<TimeLapse> lapse_on_track(const std::vector<PoseSample>& camera,
                                        const std::vector<GnssFix>& track, double least_interval_s,
                                        const MayBegin& may_begin) {
  // Farther apart, a camera finds no path. The search is over the logarithm of the interval.
  constexpr double kLongestIntervalS = 1;
  constexpr double kLogStep = 0.04;
  constexpr double kLogRivals = 0.25;
  constexpr std::int64_t kFramesPerPoint = 3;
  std::vector<PoseSample> counted = camera;
  for (std::int64_t i = 0; i < std::ssize(counted); ++i)
    counted[i].timestamp_ns = i * 1'000'000'000 / kFramesPerPoint;
  const std::vector<PlanePoint> path = ground_path(counted);
  if (path.size() < kPathMatch.stretch / 2 || track.size() < 4) return std::nullopt;
  const PlaneTrack plane(track);
  std::vector<double> starts_s;
  for (int i = -2; i * kPathMatch.step_s < plane.length_s(); ++i) {
    if (!may_begin || may_begin(track[0].timestamp_ns + to_nanoseconds(i * kPathMatch.step_s)))
      starts_s.push_back(i * kPathMatch.step_s);
  }
  // The start, and the logarithm of a gain. A guessed lens makes every turn too large or too small, by up to
  // a factor of two, and a wrong interval would make up for that by taking in more or less of each bend.
  const auto best_fit = [&](double log_interval) {
    constexpr double kLogGainStep = 0.1;
    const double point_s = kFramesPerPoint * std::exp(log_interval);
    Minimum best;
    for (const double start_s : starts_s) {
      if (const double own = plane.misfit(path, start_s, point_s); own < best.cost)
        best = {own, {start_s, 0}};
    }
    const auto cost = [&](const Vector2d& at) {
      const bool is_allowed = std::abs(at.y()) < std::log(2) &&
                              (!may_begin || may_begin(track[0].timestamp_ns + to_nanoseconds(at.x())));
      return is_allowed ? plane.misfit(ground_path(counted, std::exp(at.y())), at.x(), point_s) : kNoFit;
    };
    return nearest_minimum(cost, best, {kPathMatch.step_s, kLogGainStep});
  };
  const auto log_interval =
      clear_minimum([&](double at) { return best_fit(at).cost; }, std::log(least_interval_s),
                    std::log(kLongestIntervalS), kLogStep, kLogRivals, kPathMatch.margin);
  if (!log_interval) return std::nullopt;
  return TimeLapse{track[0].timestamp_ns + to_nanoseconds(best_fit(*log_interval).at.x()),
                   std::exp(*log_interval)};
}

std::optional<std::int64_t> offset_to_gyro(const std::vector<PoseSample>& camera,
                                           const std::vector<ImuSample>& imu) {
  constexpr double kReachS = 3;
  const std::vector<AxesSample> rates = camera_turn_rates(camera);
  const auto cost = [&](double offset_s) {
    const RatePairs pairs = paired_rates(rates, imu, to_nanoseconds(offset_s));
    if (2 * pairs.size() < std::max<std::size_t>(rates.size(), 20)) return kNoFit;
    Matrix3d products = Matrix3d::Zero();
    for (const auto& [seen, felt] : pairs) products += seen * felt.transpose();
    return std::log(1e-4 + mean_gap(pairs, best_rotation(products)));
  };
  const std::optional<double> offset_s = clear_minimum(cost, -kReachS, kReachS, 0.05, 0.3, 0.15);
  return offset_s ? std::optional(to_nanoseconds(*offset_s)) : std::nullopt;
}

double turn_misfit(const std::vector<PoseSample>& camera, const std::vector<ImuSample>& imu,
                   const Quaterniond& R_cam_imu) {
  return mean_gap(paired_rates(camera_turn_rates(camera), imu, 0), R_cam_imu);
}

}  // namespace wayfix
