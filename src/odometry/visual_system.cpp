#include "odometry/visual_system.hpp"

#include <algorithm>
#include <array>

namespace wayfix {
namespace {

constexpr int kPairSlots = 6 + kLensSlots;

// The sum over all sightings that share a host and a frame.
struct PairSum {
  Eigen::Matrix<double, kPairSlots, kPairSlots> hessian =
      Eigen::Matrix<double, kPairSlots, kPairSlots>::Zero();
  Eigen::Matrix<double, kPairSlots, 1> gradient = Eigen::Matrix<double, kPairSlots, 1>::Zero();
};

int twist_slot(std::size_t frame) {
  return kLensSlots + 6 * static_cast<int>(frame);
}

void spread(const PairSum& sum, int host, int target, NormalEquations& equations) {
  const std::array<std::pair<int, double>, 2> ends{{{host, 1.0}, {target, -1.0}}};
  equations.hessian.topLeftCorner<kLensSlots, kLensSlots>() +=
      sum.hessian.bottomRightCorner<kLensSlots, kLensSlots>();
  equations.gradient.head<kLensSlots>() += sum.gradient.tail<kLensSlots>();
  for (const auto& [row, sign] : ends) {
    equations.gradient.segment<6>(row) += sign * sum.gradient.head<6>();
    equations.hessian.block<6, kLensSlots>(row, 0) += sign * sum.hessian.topRightCorner<6, kLensSlots>();
    equations.hessian.block<kLensSlots, 6>(0, row) += sign * sum.hessian.bottomLeftCorner<kLensSlots, 6>();
    for (const auto& [column, other_sign] : ends) {
      equations.hessian.block<6, 6>(row, column) += sign * other_sign * sum.hessian.topLeftCorner<6, 6>();
    }
  }
}

std::vector<std::vector<std::pair<int, double>>> lift_of(const WindowCameras& cameras, std::size_t frames) {
  std::vector<std::vector<std::pair<int, double>>> lift(twist_slot(frames));
  for (int k = 0; k < kLensSlots; ++k) lift[k] = {{k, 1.0}};
  for (std::size_t frame = 0; frame < frames; ++frame) {
    const Eigen::Matrix<double, 6, 13> jacobian = cameras.twist_jacobian(frame);
    for (int k = 0; k < 6; ++k) {
      auto& sources = lift[twist_slot(frame) + k];
      for (int c = 0; c < 13; ++c) {
        if (jacobian(k, c) != 0)
          sources.emplace_back(c < 9 ? slot_of(frame, c) : RigSlot::kTimeOffset + c - 9, jacobian(k, c));
      }
      sources.emplace_back(slot_of(frame, FrameSlot::kJitter), jacobian(k, 9));
    }
  }
  return lift;
}

}  // namespace

VisualSystem::VisualSystem(const WindowState& window, std::vector<Landmark*> landmarks, double depth_damping)
    : landmarks_(std::move(landmarks)), reduced_(twist_slot(window.frames.size())) {
  constexpr double kCauchySigmas = 1.0;
  const std::size_t frames = window.frames.size();
  const auto count = static_cast<Eigen::Index>(landmarks_.size());
  const WindowCameras cameras(window);
  lift_ = lift_of(cameras, frames);
  coupling_.setZero(twist_slot(frames), count);
  depth_gradient_.setZero(count);
  depth_variance_.setZero(count);
  std::vector<PairSum> sums(frames * frames);
  for (Eigen::Index l = 0; l < count; ++l) {
    const Landmark& landmark = *landmarks_[l];
    const std::size_t host = window.index_of(landmark.host.frame_id);
    double information = depth_damping;
    for (const Sighting& sighting : landmark.sightings) {
      const std::optional<Reprojection> error = cameras.reproject(landmark, sighting);
      if (!error) continue;
      const double weight = 1 / (1 + error->residual.squaredNorm() / square(kCauchySigmas));
      const std::size_t target = window.index_of(sighting.frame_id);
      const Eigen::Matrix<double, kPairSlots, 2> weighted = weight * error->jacobian.transpose();
      PairSum& sum = sums[host * frames + target];
      sum.hessian.noalias() += weighted.lazyProduct(error->jacobian);
      sum.gradient.noalias() += weighted * error->residual;
      const Eigen::Matrix<double, kPairSlots, 1> coupling = weighted * error->by_inverse_depth;
      coupling_.col(l).head<kLensSlots>() += coupling.tail<kLensSlots>();
      coupling_.col(l).segment<6>(twist_slot(host)) += coupling.head<6>();
      coupling_.col(l).segment<6>(twist_slot(target)) -= coupling.head<6>();
      information += weight * error->by_inverse_depth.squaredNorm();
      depth_gradient_[l] += weight * error->by_inverse_depth.dot(error->residual);
    }
    depth_variance_[l] = 1 / information;
  }
  for (std::size_t i = 0; i < sums.size(); ++i) {
    if (i / frames <= i % frames) spread(sums[i], twist_slot(i / frames), twist_slot(i % frames), reduced_);
  }
  // A landmark touches only the frames that saw it.
  for (Eigen::Index l = 0; l < count; ++l) {
    const auto column = coupling_.col(l);
    reduced_.gradient -= column * (depth_variance_[l] * depth_gradient_[l]);
    for (Eigen::Index k = 0; k < column.size(); ++k) {
      if (column[k] != 0) reduced_.hessian.col(k) -= column * (depth_variance_[l] * column[k]);
    }
  }
}

void VisualSystem::add_to(NormalEquations& equations) const {
  const auto size = static_cast<Eigen::Index>(lift_.size());
  Eigen::MatrixXd half = Eigen::MatrixXd::Zero(size, equations.gradient.size());
  for (Eigen::Index k = 0; k < size; ++k) {
    for (const auto& [slot, factor] : lift_[k]) half.col(slot) += factor * reduced_.hessian.col(k);
  }
  const Eigen::MatrixXd turned_half = half.transpose();
  for (Eigen::Index k = 0; k < size; ++k) {
    for (const auto& [slot, factor] : lift_[k]) {
      equations.hessian.col(slot) += factor * turned_half.col(k);
      equations.gradient[slot] += factor * reduced_.gradient[k];
    }
  }
}

void VisualSystem::update_landmarks(const Eigen::VectorXd& step) const {
  // A little beyond infinity is allowed, or noise would push every far point nearer.
  constexpr double kFarthest = -0.02;
  constexpr double kNearest = 2;
  Eigen::VectorXd twists = Eigen::VectorXd::Zero(coupling_.rows());
  for (Eigen::Index k = 0; k < twists.size(); ++k) {
    for (const auto& [slot, factor] : lift_[k]) twists[k] += factor * step[slot];
  }
  for (Eigen::Index l = 0; l < coupling_.cols(); ++l) {
    double& inverse_depth = landmarks_[l]->inverse_depth;
    inverse_depth -= depth_variance_[l] * (depth_gradient_[l] + coupling_.col(l).dot(twists));
    inverse_depth = std::clamp(inverse_depth, kFarthest, kNearest);
  }
}

}  // namespace wayfix
