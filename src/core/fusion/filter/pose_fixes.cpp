#include "core/fusion/filter/pose_fixes.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <utility>

#include "core/fusion/filter/edges.hpp"

namespace wayfix {
namespace {

struct PoseFixParameters {
  /// A picture is located within this time, even on a busy phone.
  double latest_fix_s = 5;
  /// Two fixes vouch for each other if the odometry between them agrees. Over a longer gap it drifts too far.
  double longest_gap_s = 10;
  /// What the turn between two fixes may differ by from the odometry's, beyond their stated errors.
  double turn_slack_rad = 3 * kDegree;
  /// The same of their displacement.
  double slack_m = 0.5;
  /// And that much more for each metre of it.
  double slack_per_m = 0.1;
  /// Fixes better than this come from a surveyed map, whose poses have kinks.
  double surveyed_m = 0.5;
  /// A smooth path is free to follow a kink of this share of the way back to the fix.
  double kink_per_m = 0.04;
  /// No survey has larger ones.
  double largest_kink_m = 0.2;
  /// GNSS takes over from a map's datum within half a minute.
  double datum_kept_per_fix = 0.97;
  /// A visual odometry's drift on the way from a fix to its node.
  double error_per_m = 0.02;
  /// Two fixes give the odometry's scale to a tenth once they are this many sigmas apart.
  double baseline_sigmas = 10;
};
constexpr PoseFixParameters kPoseFixes;

}  // namespace

void PoseFixScreen::advance(std::int64_t now_ns, const std::optional<Motion>& motion) {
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
  while (to_seconds(now_ns - path_.front().timestamp_ns) > kPoseFixes.latest_fix_s) path_.pop_front();
}

bool PoseFixScreen::agree(const Offered& earlier, const Offered& later) const {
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
  return to_seconds(b.timestamp_ns - a.timestamp_ns) < kPoseFixes.longest_gap_s &&
         (a.R_enu_cam * moved_by.rotation).angularDistance(b.R_enu_cam) <
             kPoseFixes.turn_slack_rad + 3 * sigma_rad &&
         (seen - scale * reckoned).head<2>().norm() <
             kPoseFixes.slack_m + kPoseFixes.slack_per_m * seen.norm() + 2 * sigma_m;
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

Measurements pose_fix_edges(const NavState& state, const PoseEdge& edge) {
  const Vector3d back = state.R_enu_body * edge.T_now_then.translation * state.scale();
  const Vector3d gap = enu_offset(state.position, edge.fix.position) - back;
  const Eigen::SelfAdjointEigenSolver<Matrix3d> spread(edge.fix.covariance_m2);
  const Vector3d turn =
      log_rotation(edge.fix.R_enu_cam * (state.R_enu_body * edge.T_now_then.rotation).conjugate());
  Measurements rows;
  for (int i = 0; i < 3; ++i) {
    const Vector3d axis = spread.eigenvectors().col(i);
    Measurement& row = rows.emplace_back(
        Measurement{axis.dot(gap), std::sqrt(spread.eigenvalues()[i] + edge.position_variance +
                                             square(kPoseFixes.error_per_m * back.norm()))});
    row.jacobian.segment<3>(kP) = axis;
    row.jacobian.segment<3>(kA) = back.cross(axis);
    row.jacobian.segment<2>(Slot::kScale).setConstant(axis.dot(back));
    rows.push_back({turn[i], std::sqrt(square(edge.fix.attitude_sigma_rad) + edge.rotation_variance),
                    StateVector::Unit(kA + i)});
  }
  return rows;
}

namespace {

bool has_pose_fixes(const Step& /*step*/, const Choices& choices) {
  return choices.trusts_pose_fixes;
}

// A surveyed map has small kinks of its own, which a position in that map must follow.
LinearStep pose_fix_reset(const Step& step, const Choices& /*choices*/) {
  const PoseEdge& edge = step.pose_edges.back();
  LinearStep reset;
  if (edge.fix.covariance_m2.trace() < square(kPoseFixes.surveyed_m))
    reset.add_walk(kP, 3,
                   square(std::min(kPoseFixes.kink_per_m * edge.T_now_then.translation.norm(),
                                   kPoseFixes.largest_kink_m)));
  return reset;
}

Measurements pose_fix_rows(const NavState& state, const Step& step, const Choices& /*choices*/) {
  Measurements rows;
  for (const PoseEdge& edge : step.pose_edges) {
    for (const Measurement& row : pose_fix_edges(state, edge)) rows.push_back(row);
  }
  return rows;
}

}  // namespace

const Edge kPoseFixEdge{has_pose_fixes, pose_fix_reset, pose_fix_rows};

double datum_sigma_after(const Step& step, const Choices& choices, double before_m) {
  if (choices.trusts_pose_fixes) return step.pose_edges.back().fix.map_sigma_m;
  return choices.trusts_fix() ? kPoseFixes.datum_kept_per_fix * before_m : before_m;
}

std::optional<PoseStart> start_from_pose_fixes(const std::deque<Step>& steps) {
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
          seen_m > 1 + kPoseFixes.baseline_sigmas *
                           std::sqrt(edge.fix.covariance_m2.topLeftCorner<2, 2>().trace()))
        scale = seen_m / reckoned;
    }
  }
  if (first == nullptr) return std::nullopt;
  const Quaterniond R_enu_first = first->R_enu_cam * T_first_then.rotation.conjugate();
  return PoseStart{moved(first->position, R_enu_first * -T_first_then.translation * scale.value_or(1)),
                   R_enu_first, scale};
}

}  // namespace wayfix
