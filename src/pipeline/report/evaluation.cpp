#include "pipeline/report/evaluation.hpp"

#include <algorithm>
#include <numeric>

#include "core/geometry/earth.hpp"
#include "core/geometry/statistics.hpp"

namespace wayfix {
namespace {

struct PosePair {
  std::int64_t timestamp_ns;
  Pose truth;
  Pose estimate;
  std::optional<double> radius_95_m;
};

std::vector<PoseSample> as_poses(const Trajectory& trajectory, const LocalFrame& frame) {
  std::vector<PoseSample> poses = trajectory.poses;
  for (const TrackPoint& point : trajectory.track) {
    poses.push_back({point.timestamp_ns,
                     {point.R_enu_body.value_or(Quaterniond::Identity()), frame.to_local(point.position)}});
  }
  return poses;
}

bool has_attitudes(const Trajectory& trajectory) {
  return trajectory.track.empty() || trajectory.track.front().R_enu_body;
}

std::vector<PosePair> match_in_time(const Trajectory& truth, const Trajectory& estimate, double after_s) {
  const std::vector<TrackPoint>& anchor = truth.track.empty() ? estimate.track : truth.track;
  const LocalFrame frame(anchor.empty() ? Geodetic() : anchor.front().position);
  const std::vector<PoseSample> known = as_poses(truth, frame);
  const std::vector<PoseSample> guessed = as_poses(estimate, frame);
  std::vector<PosePair> matches;
  std::size_t next = 1;
  for (std::size_t i = 0; i < guessed.size() && known.size() > 1; ++i) {
    const std::int64_t time_ns = guessed[i].timestamp_ns;
    if (to_seconds(time_ns - known.front().timestamp_ns) < after_s || time_ns > known.back().timestamp_ns)
      continue;
    while (known[next].timestamp_ns < time_ns) ++next;
    const PoseSample& a = known[next - 1];
    const PoseSample& b = known[next];
    const double fraction =
        to_seconds(time_ns - a.timestamp_ns) / to_seconds(b.timestamp_ns - a.timestamp_ns);
    matches.push_back({time_ns, interpolate(a.T_world_body, b.T_world_body, fraction),
                       guessed[i].T_world_body,
                       estimate.track.empty() ? std::nullopt : estimate.track[i].radius_95_m});
  }
  return matches;
}

ErrorSummary summarise(const std::vector<double>& errors) {
  const auto count = static_cast<double>(errors.size());
  return {std::sqrt(std::inner_product(errors.begin(), errors.end(), errors.begin(), 0.0) / count),
          std::accumulate(errors.begin(), errors.end(), 0.0) / count, quantile(errors, 0.95),
          quantile(errors, 1)};
}

void add_unaligned(const std::vector<PosePair>& matches, Evaluation& result) {
  std::vector<double> errors;
  std::optional<Vector2d> before;
  double inside = 0;
  for (const PosePair& match : matches) {
    const Vector2d offset = (match.estimate.translation - match.truth.translation).head<2>();
    errors.push_back(offset.norm());
    result.unaligned_errors_m.emplace_back(match.timestamp_ns, offset.norm());
    result.max_jump_m = std::max(result.max_jump_m, (offset - before.value_or(offset)).norm());
    before = offset;
    inside += offset.norm() <= match.radius_95_m.value_or(-1) ? 1 : 0;
  }
  result.unaligned = summarise(errors);
  if (matches.front().radius_95_m) result.inside_radius = inside / static_cast<double>(matches.size());
}

// Returns the rotation of the fit.
Quaterniond add_aligned(const std::vector<PosePair>& matches, Evaluation& result) {
  Vector3d truth_centre = Vector3d::Zero();
  Vector3d estimate_centre = Vector3d::Zero();
  for (const PosePair& match : matches) {
    truth_centre += match.truth.translation / matches.size();
    estimate_centre += match.estimate.translation / matches.size();
  }
  Matrix3d products = Matrix3d::Zero();
  double spread = 1e-18;
  for (const PosePair& match : matches) {
    products +=
        (match.truth.translation - truth_centre) * (match.estimate.translation - estimate_centre).transpose();
    spread += (match.estimate.translation - estimate_centre).squaredNorm();
  }
  Quaterniond rotation = best_rotation(products);
  const double gain = (rotation.toRotationMatrix().transpose() * products).trace() / spread;
  const auto errors_with = [&](double scale) {
    std::vector<double> errors;
    errors.reserve(matches.size());
    for (const PosePair& match : matches) {
      errors.push_back((scale * (rotation * (match.estimate.translation - estimate_centre)) + truth_centre -
                        match.truth.translation)
                           .norm());
    }
    return summarise(errors);
  };
  result.ate_se3 = errors_with(1);
  result.ate_sim3 = errors_with(gain);
  result.scale = gain > 0 ? 1 / gain : 1;
  return rotation;
}

// Seen from each stretch's start where both have attitudes, else in the fitted frame.
void add_relative(const std::vector<PosePair>& matches, const std::optional<Quaterniond>& fit,
                  Evaluation& result) {
  std::vector<double> errors;
  for (std::size_t i = 0, j = 0; i < matches.size(); ++i) {
    while (j < matches.size() && to_seconds(matches[j].timestamp_ns - matches[i].timestamp_ns) < 1) ++j;
    if (j == matches.size()) break;
    const Quaterniond to_truth =
        fit.value_or(matches[i].truth.rotation * matches[i].estimate.rotation.conjugate());
    errors.push_back((to_truth * (matches[j].estimate.translation - matches[i].estimate.translation) -
                      (matches[j].truth.translation - matches[i].truth.translation))
                         .norm());
  }
  if (!errors.empty()) result.relative = summarise(errors);
}

void add_drift(const std::vector<PosePair>& matches, const std::vector<double>& driven_m,
               Evaluation& result) {
  constexpr std::size_t kStartEvery = 10;
  double translation = 0;
  double rotation = 0;
  int count = 0;
  for (std::size_t i = 0; i < matches.size(); i += kStartEvery) {
    for (int length_m = 100; length_m <= 800; length_m += 100) {
      const auto j = static_cast<std::size_t>(
          std::upper_bound(driven_m.begin(), driven_m.end(), driven_m[i] + length_m) - driven_m.begin());
      if (j == matches.size()) break;
      const Pose error = (matches[i].estimate.inverse() * matches[j].estimate).inverse() *
                         matches[i].truth.inverse() * matches[j].truth;
      translation += error.translation.norm() / length_m;
      rotation += log_rotation(error.rotation).norm() / length_m;
      ++count;
    }
  }
  if (count == 0) return;
  result.drift_percent = 100 * translation / count;
  result.drift_deg_per_100_m = 100 * rotation / count / kDegree;
}

}  // namespace

std::optional<Evaluation> evaluate(const Trajectory& truth, const Trajectory& estimate, double after_s) {
  const std::vector<PosePair> matches = match_in_time(truth, estimate, after_s);
  if (matches.size() < 3) return std::nullopt;
  std::vector<double> driven_m{0};
  for (std::size_t i = 1; i < matches.size(); ++i) {
    driven_m.push_back(driven_m.back() +
                       (matches[i].truth.translation - matches[i - 1].truth.translation).norm());
  }
  Evaluation result;
  result.compared = matches.size();
  result.length_m = driven_m.back();
  if (!truth.track.empty() && !estimate.track.empty()) add_unaligned(matches, result);
  const Quaterniond fit = add_aligned(matches, result);
  const bool attitudes = has_attitudes(truth) && has_attitudes(estimate);
  add_relative(matches, attitudes ? std::nullopt : std::optional(fit), result);
  if (attitudes) add_drift(matches, driven_m, result);
  return result;
}

Trajectory trajectory_of(const std::vector<Estimate>& estimates) {
  Trajectory trajectory;
  for (const Estimate& row : estimates) {
    if (row.position)
      trajectory.track.push_back({row.timestamp_ns, *row.position, row.R_enu_body, row.radius_95_m});
  }
  return trajectory;
}

Trajectory trajectory_of(const std::vector<GnssFix>& fixes) {
  Trajectory trajectory;
  for (const GnssFix& fix : fixes) trajectory.track.push_back({fix.timestamp_ns, fix.position});
  return trajectory;
}

}  // namespace wayfix
