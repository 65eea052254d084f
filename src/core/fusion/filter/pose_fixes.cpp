#include "core/fusion/filter/pose_fixes.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <utility>

namespace wayfix {

void PoseFixScreen::advance(std::int64_t now_ns, const std::optional<Motion>& motion) {
  constexpr double kLatestFixS = 5;
  Reckoned next = path_.empty() ? Reckoned() : path_.back();
  next.timestamp_ns = now_ns;
  if (motion) {
    next.T_start_body = next.T_start_body * motion->T_before_after;
    next.position_variance += motion->position_variance;
    next.rotation_variance += motion->rotation_variance;
    scale_sigma_ = motion->scale_sigma;
  } else {
    path_.clear();
    passed_.clear();
    last_.reset();
  }
  path_.push_back(next);
  while (to_seconds(now_ns - path_.front().timestamp_ns) > kLatestFixS) path_.pop_front();
}

bool PoseFixScreen::agree(const Offered& earlier, const Offered& later) const {
  constexpr double kLongestGapS = 10;
  constexpr double kTurnRad = 3 * kDegree;
  constexpr double kSlackM = 0.5;
  const auto& [a, from] = earlier;
  const auto& [b, to] = later;
  const Pose moved_by = from.T_start_body.inverse() * to.T_start_body;
  const Vector3d seen = enu_offset(a.position, b.position);
  const Vector3d reckoned = a.R_enu_cam * moved_by.translation;
  const double scale_range = std::exp(3 * std::min(scale_sigma_, 3.0));
  const double scale =
      std::clamp(seen.dot(reckoned) / (reckoned.squaredNorm() + 1e-12), 1 / scale_range, scale_range);
  const double sigma_m = std::sqrt((a.covariance_m2 + b.covariance_m2).topLeftCorner<2, 2>().trace() +
                                   to.position_variance - from.position_variance);
  const double sigma_rad = std::sqrt(square(a.attitude_sigma_rad) + square(b.attitude_sigma_rad) +
                                     to.rotation_variance - from.rotation_variance);
  return to_seconds(b.timestamp_ns - a.timestamp_ns) < kLongestGapS &&
         (a.R_enu_cam * moved_by.rotation).angularDistance(b.R_enu_cam) < kTurnRad + 3 * sigma_rad &&
         (seen - scale * reckoned).head<2>().norm() < kSlackM + 0.1 * seen.norm() + 2 * sigma_m;
}

void PoseFixScreen::offer(const PoseFix& fix) {
  const auto after = std::partition_point(
      path_.begin(), path_.end(), [&](const Reckoned& one) { return one.timestamp_ns < fix.timestamp_ns; });
  if (after == path_.end() || (after == path_.begin() && after->timestamp_ns != fix.timestamp_ns)) return;
  Offered offered{fix, *after};
  if (after->timestamp_ns != fix.timestamp_ns) {
    const Reckoned& before = *std::prev(after);
    offered.second.T_start_body = interpolate(before.T_start_body, after->T_start_body,
                                              to_seconds(fix.timestamp_ns - before.timestamp_ns) /
                                                  to_seconds(after->timestamp_ns - before.timestamp_ns));
  }
  const bool passes = last_ && agree(*last_, offered);
  if (passes && !last_passed_) passed_.push_back(*last_);
  if (passes) passed_.push_back(offered);
  last_ = offered;
  last_passed_ = passes;
}

std::vector<PoseEdge> PoseFixScreen::take() {
  std::vector<PoseEdge> edges;
  for (const auto& [fix, then] : std::exchange(passed_, {})) {
    const Reckoned& now = path_.back();
    edges.push_back({fix, now.T_start_body.inverse() * then.T_start_body,
                     now.position_variance - then.position_variance,
                     now.rotation_variance - then.rotation_variance});
  }
  return edges;
}

void MapError::follow(const Step& step, bool trusts_pose_fixes) {
  constexpr double kFadingPerFix = 0.97;
  if (step.gnss) sigma_m_ *= kFadingPerFix;
  if (trusts_pose_fixes) sigma_m_ = step.pose_edges.back().fix.map_sigma_m;
}

double MapError::widened(double radius_95_m) const {
  return is_known() ? std::hypot(radius_95_m, kRadius95PerSigma * sigma_m_) : radius_95_m;
}

Reset pose_fix_reset(const PoseEdge& edge) {
  constexpr double kKinkPerMetre = 0.04;
  constexpr double kLargestKinkM = 0.2;
  constexpr double kSurveyedM = 0.5;
  Reset reset;
  if (edge.fix.covariance_m2.trace() < square(kSurveyedM))
    reset.noise.segment<3>(kP).setConstant(
        square(std::min(kKinkPerMetre * edge.T_now_then.translation.norm(), kLargestKinkM)));
  return reset;
}

Measurements pose_fix_edges(const NavState& state, const PoseEdge& edge) {
  constexpr double kErrorPerMetre = 0.02;
  const Vector3d back = state.R_enu_body * edge.T_now_then.translation * state.scale();
  const Vector3d gap = enu_offset(state.position, edge.fix.position) - back;
  const Eigen::SelfAdjointEigenSolver<Matrix3d> spread(edge.fix.covariance_m2);
  const Vector3d turn =
      log_rotation(edge.fix.R_enu_cam * (state.R_enu_body * edge.T_now_then.rotation).conjugate());
  Measurements rows;
  for (int i = 0; i < 3; ++i) {
    const Vector3d axis = spread.eigenvectors().col(i);
    Measurement& row = rows.emplace_back(Measurement{
        axis.dot(gap),
        std::sqrt(spread.eigenvalues()[i] + edge.position_variance + square(kErrorPerMetre * back.norm()))});
    row.jacobian.segment<3>(kP) = axis;
    row.jacobian.segment<3>(kA) = back.cross(axis);
    row.jacobian.segment<2>(Slot::kScale).setConstant(axis.dot(back));
    rows.push_back({turn[i], std::sqrt(square(edge.fix.attitude_sigma_rad) + edge.rotation_variance),
                    StateVector::Unit(kA + i)});
  }
  return rows;
}

std::optional<PoseStart> start_from_pose_fixes(const std::deque<Step>& steps) {
  constexpr double kMeasuredSigmas = 10;
  Pose T_first_now;
  const PoseFix* first = nullptr;
  Pose T_first_then;
  std::optional<double> scale;
  for (const Step& step : steps) {
    if (step.odometry && &step != &steps.front()) T_first_now = T_first_now * step.odometry->T_before_after;
    for (const PoseEdge& edge : step.pose_edges) {
      if (first == nullptr) {
        first = &edge.fix;
        T_first_then = T_first_now * edge.T_now_then;
      }
      const double seen_m = enu_offset(first->position, edge.fix.position).head<2>().norm();
      const double reckoned = (T_first_now * edge.T_now_then.translation - T_first_then.translation).norm();
      if (!scale && reckoned > 0 &&
          seen_m > 1 + kMeasuredSigmas * std::sqrt(edge.fix.covariance_m2.topLeftCorner<2, 2>().trace()))
        scale = seen_m / reckoned;
    }
  }
  if (first == nullptr) return std::nullopt;
  const Quaterniond R_enu_first = first->R_enu_cam * T_first_then.rotation.conjugate();
  return PoseStart{moved(first->position, R_enu_first * -T_first_then.translation * scale.value_or(1)),
                   R_enu_first, scale};
}

}  // namespace wayfix
