#include "core/odometry/sliding_window.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <tuple>

#include "core/odometry/motion_factors.hpp"
#include "core/odometry/visual_system.hpp"

namespace wayfix {
namespace {

struct SolverParameters {
  /// A window shorter than this has no size to compare with its prior's.
  double smallest_window_m = 1;
  /// A little pincushion is allowed, so that a true pinhole is not biased.
  double least_radial = -0.05;
  /// The information that damps a step of an inverse depth: 0.2 per metre.
  double depth_damping = 25;
  /// What goes into the prior is hardly damped.
  double prior_depth_damping = 1e-3;
  /// The fall in cost, in units of chi-square, that is not worth another round.
  double settled = 2;
};
constexpr SolverParameters kSolver;

}  // namespace

SlidingWindow::SlidingWindow(WindowState start, const RigVector& rig_sigmas, const FrameVector& frame_sigmas)
    : state_(std::move(start)),
      prior_(state_.size()),
      prior_rig_(state_.rig),
      prior_frames_{state_.frames.front().state} {
  prior_.hessian.diagonal() << rig_sigmas.cwiseAbs2().cwiseInverse(), frame_sigmas.cwiseAbs2().cwiseInverse();
}

void SlidingWindow::add_prior(NormalEquations& equations) const {
  const Eigen::Index size = prior_.gradient.size();
  Eigen::VectorXd change(size);
  change.head<RigSlot::kCount>() = state_.rig.minus(prior_rig_);
  // The prior knows the window's shape far better than its tilt or its size. So the window is turned and
  // scaled back to where the prior was made, and that turn and growth are then added as the prior would
  // have seen them. Otherwise they would pass for changes of shape, and the scale would shrink.
  const Pose& oldest = state_.frames.front().state.T_world_body;
  const Pose& oldest_then = prior_frames_.front().T_world_body;
  const Quaterniond back = oldest_then.rotation * oldest.rotation.conjugate();
  const Vector3d turn = -log_rotation(back);
  const std::size_t last = prior_frames_.size() - 1;
  const Vector3d span = state_.frames[last].state.T_world_body.translation - oldest.translation;
  const Vector3d span_then = prior_frames_.back().T_world_body.translation - oldest_then.translation;
  const bool has_size = std::min(span.norm(), span_then.norm()) > kSolver.smallest_window_m;
  const double growth = has_size ? std::log(span.norm() / span_then.norm()) : 0;
  Eigen::MatrixX4d by_gauge = Eigen::MatrixX4d::Zero(size, 4);
  const auto compare = [&](int slot, const Vector3d& now, const Vector3d& then) {
    const Vector3d reshaped = std::exp(-growth) * (back * now) - then;
    change.segment<3>(slot) = reshaped + turn.cross(then) + growth * then;
    by_gauge.middleRows<3>(slot) << hat(reshaped), -reshaped;
  };
  for (std::size_t i = 0; i < prior_frames_.size(); ++i) {
    const FrameState& now = state_.frames[i].state;
    const FrameState& then = prior_frames_[i];
    change.segment<FrameSlot::kCount>(slot_of(i, 0)) = now.minus(then);
    change.segment<3>(slot_of(i, FrameSlot::kAttitude)) =
        log_rotation(back * now.T_world_body.rotation * then.T_world_body.rotation.conjugate()) + turn;
    compare(slot_of(i, FrameSlot::kPosition), now.T_world_body.translation - oldest.translation,
            then.T_world_body.translation - oldest_then.translation);
    compare(slot_of(i, FrameSlot::kVelocity), now.v_world, then.v_world);
  }
  const Eigen::VectorXd gradient = prior_.gradient + prior_.hessian * change;
  equations.hessian.topLeftCorner(size, size) += prior_.hessian;
  equations.gradient.head(size) += gradient;
  // The slots that move the turn and the growth, each with its column of `by_gauge` and a factor.
  std::vector<std::tuple<int, int, double>> extras;
  for (int k = 0; k < 3; ++k) {
    extras.emplace_back(slot_of(0, FrameSlot::kAttitude + k), k, 1);
    if (!has_size) continue;
    extras.emplace_back(slot_of(last, FrameSlot::kPosition + k), 3, span[k] / span.squaredNorm());
    extras.emplace_back(slot_of(0, FrameSlot::kPosition + k), 3, -span[k] / span.squaredNorm());
  }
  Eigen::MatrixX4d cross = Eigen::MatrixX4d::Zero(size, 4);
  for (Eigen::Index k = 0; k < 4 * size; ++k) {
    if (const double factor = by_gauge(k / 4, k % 4); factor != 0)
      cross.col(k % 4) += factor * prior_.hessian.col(k / 4);
  }
  const Eigen::Matrix4d own = by_gauge.transpose().lazyProduct(cross);
  for (const auto& [slot, gauge, factor] : extras) {
    equations.hessian.col(slot).head(size) += factor * cross.col(gauge);
    equations.hessian.row(slot).head(size) += factor * cross.col(gauge).transpose();
    for (const auto& [other_slot, other_gauge, other_factor] : extras)
      equations.hessian(other_slot, slot) += factor * other_factor * own(other_gauge, gauge);
    equations.gradient[slot] += factor * by_gauge.col(gauge).dot(gradient);
  }
}

// Nothing measures where the window is or how it is turned, so its oldest frame is held there. This never
// enters the prior, where it would pass for knowledge.
void SlidingWindow::hold_gauge(NormalEquations& equations) const {
  constexpr double kHeld = 1e10;
  const bool sees_gravity = std::any_of(state_.frames.begin(), state_.frames.end(),
                                        [](const WindowFrame& f) { return f.imu.measured; });
  for (int slot = FrameSlot::kAttitude + (sees_gravity ? 2 : 0); slot < FrameSlot::kVelocity; ++slot) {
    equations.hessian(slot_of(0, slot), slot_of(0, slot)) += kHeld;
  }
}

// No camera that films a road has a pincushion lens, but noise favours one, since it shrinks the rays. Like
// the gauge, this never enters the prior.
void SlidingWindow::forbid_pincushion(NormalEquations& equations) const {
  constexpr double kHeld = 1e9;
  const double excess = state_.rig.values[RigSlot::kRadial] - kSolver.least_radial;
  if (excess >= 0) return;
  equations.hessian(RigSlot::kRadial, RigSlot::kRadial) += kHeld;
  equations.gradient[RigSlot::kRadial] += kHeld * excess;
}

WindowSigmas SlidingWindow::sigmas(const Vector3d& up_body) const {
  const std::size_t last = state_.frames.size() - 1;
  const WindowFrame& newest = state_.frames.back();

  const Vector3d up = newest.state.T_world_body.rotation * up_body;
  const Vector3d stride =
      newest.state.T_world_body.translation - state_.frames[last - 1].state.T_world_body.translation;
  const Vector3d along = stride.isZero() ? up.unitOrthogonal() : stride.normalized();
  const Vector3d across = up.cross(along);
  Eigen::MatrixXd weights = Eigen::MatrixXd::Zero(state_.size(), 6);
  for (const auto& [frame, sign] : {std::pair(last, 1.0), std::pair(last - 1, -1.0)}) {
    weights.block<3, 2>(slot_of(frame, FrameSlot::kPosition), 0) << sign * along, sign * across;
    weights.col(2).segment<3>(slot_of(frame, FrameSlot::kAttitude)) = sign * up;
  }
  weights(RigSlot::kHeight, 0) = -stride.norm();
  weights.col(1).segment<3>(slot_of(last, FrameSlot::kAttitude)) = across.cross(stride);
  weights(RigSlot::kHeight, 3) = 1;
  weights.col(4).segment<3>(slot_of(last, FrameSlot::kGyroBias)) = up_body;
  weights.col(5).segment<3>(slot_of(last, FrameSlot::kAccelBias)) =
      newest.state.T_world_body.rotation.conjugate() * along;
  const double dt = newest.imu.duration_s;
  const Eigen::VectorXd sigmas = factor_.sigmas(weights);
  return {sigmas[0] / dt, sigmas[1] / dt, sigmas[2] / std::sqrt(dt), sigmas[3], sigmas[4], sigmas[5]};
}

void SlidingWindow::solve(int iterations, WorkerThread& worker) {
  std::vector<Landmark*> landmarks;
  for (auto& [id, landmark] : state_.landmarks) {
    if (!landmark.sightings.empty()) landmarks.push_back(&landmark);
  }
  for (int iteration = 0; iteration < iterations; ++iteration) {
    NormalEquations equations;
    const VisualSystem visual(state_, landmarks, kSolver.depth_damping, worker, [&] {
      equations = NormalEquations(state_.size());
      add_prior(equations);
      hold_gauge(equations);
      forbid_pincushion(equations);
      for (std::size_t i = 0; i < state_.frames.size(); ++i) {
        accumulate(frame_factors(state_, i), equations);
        if (i > 0) accumulate(interval_factors(state_, i), equations);
      }
    });
    visual.add_to(equations);
    factor_ = Factorisation(equations.hessian);
    const Eigen::VectorXd step = -factor_.solve(equations.gradient);
    if (!step.allFinite()) return;
    visual.update_landmarks(step);
    state_.rig.add(step.head<RigSlot::kCount>());
    for (std::size_t i = 0; i < state_.frames.size(); ++i)
      state_.frames[i].state.add(step.segment<FrameSlot::kCount>(slot_of(i, 0)));
    if (-step.dot(equations.gradient) < kSolver.settled) return;
  }
}

void SlidingWindow::marginalise_oldest() {
  const std::int64_t oldest = state_.frames.front().id;
  std::vector<Landmark*> hosted;
  for (auto& [id, landmark] : state_.landmarks) {
    if (landmark.host.frame_id == oldest) hosted.push_back(&landmark);
  }
  NormalEquations equations(state_.size());
  WorkerThread alone(false);
  VisualSystem(state_, hosted, kSolver.prior_depth_damping, alone, [] {}).add_to(equations);
  add_prior(equations);
  accumulate(frame_factors(state_, 0), equations);
  accumulate(interval_factors(state_, 1), equations);
  prior_ = equations.eliminated(slot_of(0, 0), FrameSlot::kCount);

  std::erase_if(state_.landmarks, [&](const auto& entry) { return entry.second.host.frame_id == oldest; });
  state_.frames.pop_front();
  prior_rig_ = state_.rig;
  prior_frames_.clear();
  for (const WindowFrame& frame : state_.frames) prior_frames_.push_back(frame.state);
}

void SlidingWindow::drop_newest() {
  const std::int64_t newest = state_.frames.back().id;
  for (auto& [id, landmark] : state_.landmarks) {
    std::erase_if(landmark.sightings, [&](const Sighting& sighting) { return sighting.frame_id == newest; });
  }
  state_.frames.pop_back();
}

void SlidingWindow::loosen(int slot, double variance) {
  prior_.loosen(slot, variance);
}

void SlidingWindow::loosen_scale(double variance) {
  Eigen::VectorXd growth = Eigen::VectorXd::Zero(prior_.gradient.size());
  for (std::size_t i = 0; i < prior_frames_.size(); ++i)
    growth.segment<6>(slot_of(i, FrameSlot::kPosition))
        << prior_frames_[i].T_world_body.translation - prior_frames_[0].T_world_body.translation,
        prior_frames_[i].v_world;
  prior_.loosen(growth, variance);
}

void SlidingWindow::measure(int slot, double value, double sigma) {
  prior_.hessian(slot, slot) += 1 / square(sigma);
  prior_.gradient[slot] += (prior_rig_.values[slot] - value) / square(sigma);
}

void SlidingWindow::rescale(double factor) {
  const Vector3d origin = state_.frames.front().state.T_world_body.translation;
  const auto grow = [&](FrameState& state) {
    state.T_world_body.translation = origin + factor * (state.T_world_body.translation - origin);
    state.v_world *= factor;
  };
  for (WindowFrame& frame : state_.frames) grow(frame.state);
  for (auto& [id, landmark] : state_.landmarks) landmark.inverse_depth /= factor;
  Eigen::VectorXd shrink = Eigen::VectorXd::Ones(prior_.gradient.size());
  for (std::size_t i = 0; i < prior_frames_.size(); ++i) {
    grow(prior_frames_[i]);
    shrink.segment<6>(slot_of(i, FrameSlot::kPosition)).setConstant(1 / factor);
  }
  prior_.hessian = shrink.asDiagonal() * prior_.hessian * shrink.asDiagonal();
  prior_.gradient = prior_.gradient.cwiseProduct(shrink);
}

void SlidingWindow::remount(const Quaterniond& R_body_vehicle, double sigma) {
  for (const int slot : {RigSlot::kMount + 0, RigSlot::kMount + 1}) {
    prior_.loosen(slot, 1e6);
    prior_.hessian(slot, slot) += 1 / square(sigma);
  }
  state_.rig.R_body_vehicle = R_body_vehicle;
  prior_rig_.R_body_vehicle = R_body_vehicle;
  for (WindowFrame& frame : state_.frames) frame.on_wheels = false;
}

}  // namespace wayfix
