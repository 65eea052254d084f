#include "core/odometry/visual_system.hpp"

#include <algorithm>
#include <array>
#include <tuple>
#include <utility>

#include "core/odometry/dense.hpp"

namespace wayfix {
namespace {

struct ReprojectionParameters {
  /// The scale of Cauchy's loss. It is tight, since slow traffic misses by only a pixel or two.
  double cauchy_sigmas = 1.0;
  /// An inverse depth, per metre. A little beyond infinity is allowed, or noise would push every far point
  /// nearer.
  double farthest = -0.02;
  /// Nothing is tracked nearer than half a metre.
  double nearest = 2;
};
constexpr ReprojectionParameters kReprojection;

constexpr int kPairSlots = 6 + kLensSlots;
// With the residual.
constexpr int kPairRows = whole_tiles(kPairSlots + 1);

// The sum over all sightings that share a host and a frame. Their rows are gathered, and summed in bulk.
class PairSum {
 public:
  PairSum() { rows_.bottomRows<kPairRows - kPairSlots - 1>().setZero(); }

  void add(const Reprojection& error, double root_weight) {
    rows_.block<kPairSlots, 2>(0, count_) = root_weight * error.jacobian.transpose();
    rows_.block<1, 2>(kPairSlots, count_) = root_weight * error.residual.transpose();
    count_ += 2;
    if (count_ == rows_.cols()) settle();
  }

  void settle() { add_gram(sum_, rows_.leftCols(std::exchange(count_, 0)), 1); }
  [[nodiscard]] Eigen::Matrix<double, kPairSlots, kPairSlots> hessian() const {
    return sum_.topLeftCorner<kPairSlots, kPairSlots>().selfadjointView<Eigen::Lower>();
  }
  [[nodiscard]] Eigen::Matrix<double, kPairSlots, 1> gradient() const {
    return sum_.block<1, kPairSlots>(kPairSlots, 0).transpose();
  }

 private:
  using Square = Eigen::Matrix<double, kPairRows, kPairRows>;
  Square sum_ = Square::Zero();
  Eigen::Matrix<double, kPairRows, 16> rows_;
  int count_ = 0;
};

int twist_slot(std::size_t frame) {
  return kLensSlots + 6 * static_cast<int>(frame);
}

void spread(const PairSum& sum, int host, int target, NormalEquations& equations) {
  const auto hessian = sum.hessian();
  const auto gradient = sum.gradient();
  const std::array<std::pair<int, double>, 2> ends{{{host, 1.0}, {target, -1.0}}};
  equations.hessian.topLeftCorner<kLensSlots, kLensSlots>() +=
      hessian.bottomRightCorner<kLensSlots, kLensSlots>();
  equations.gradient.head<kLensSlots>() += gradient.tail<kLensSlots>();
  for (const auto& [row, sign] : ends) {
    equations.gradient.segment<6>(row) += sign * gradient.head<6>();
    equations.hessian.block<6, kLensSlots>(row, 0) += sign * hessian.topRightCorner<6, kLensSlots>();
    equations.hessian.block<kLensSlots, 6>(0, row) += sign * hessian.bottomLeftCorner<kLensSlots, 6>();
    for (const auto& [column, other_sign] : ends) {
      equations.hessian.block<6, 6>(row, column) += sign * other_sign * hessian.topLeftCorner<6, 6>();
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

// Adds a landmark's sightings to its host's sums. Gives its coupling and its gradient, both times the
// sigma of its inverse depth, and that sigma.
std::pair<double, double> linearise(const Landmark& landmark, std::size_t host, const WindowCameras& cameras,
                                    double depth_damping, std::vector<PairSum>& sums,
                                    Eigen::MatrixXd::ColXpr coupling) {
  double information = depth_damping;
  double gradient = 0;
  coupling.setZero();
  for (const Sighting& sighting : landmark.sightings) {
    const std::optional<Reprojection> error = cameras.reproject(landmark, sighting);
    if (!error) continue;
    const double weight = 1 / (1 + error->residual.squaredNorm() / square(kReprojection.cauchy_sigmas));
    const auto later = static_cast<std::size_t>(sighting.frame_id - landmark.host.frame_id);
    sums[later].add(*error, std::sqrt(weight));
    const Vector2d by_depth = weight * error->by_inverse_depth;
    const Eigen::Matrix<double, kPairSlots, 1> own =
        (by_depth.x() * error->jacobian.row(0) + by_depth.y() * error->jacobian.row(1)).transpose();
    coupling.head<kLensSlots>() += own.tail<kLensSlots>();
    coupling.segment<6>(twist_slot(host)) += own.head<6>();
    coupling.segment<6>(twist_slot(host + later)) -= own.head<6>();
    information += by_depth.dot(error->by_inverse_depth);
    gradient += by_depth.dot(error->residual);
  }
  const double sigma = 1 / std::sqrt(information);
  coupling *= sigma;
  return {gradient * sigma, sigma};
}

}  // namespace

VisualSystem::VisualSystem(const WindowState& window, std::vector<Landmark*> landmarks, double depth_damping,
                           WorkerThread& worker, const std::function<void()>& meanwhile)
    : landmarks_(std::move(landmarks)), reduced_(twist_slot(window.frames.size())) {
  const std::size_t frames = window.frames.size();
  const auto count = static_cast<Eigen::Index>(landmarks_.size());
  const WindowCameras cameras(window);
  const int size = twist_slot(frames);
  coupling_.resize(whole_tiles(size), count);
  depth_gradient_.resize(count);
  depth_sigma_.resize(count);
  // By host, then by how many frames later the landmark is seen.
  std::vector<std::vector<PairSum>> sums(frames);
  std::vector<std::vector<Eigen::Index>> hosted(frames);
  for (Eigen::Index l = 0; l < count; ++l) hosted[window.index_of(landmarks_[l]->host.frame_id)].push_back(l);
  worker.share(frames, [&](std::size_t host) {
    if (hosted[host].empty()) return;
    sums[host].resize(frames - host);
    for (const Eigen::Index l : hosted[host]) {
      std::tie(depth_gradient_[l], depth_sigma_[l]) =
          linearise(*landmarks_[l], host, cameras, depth_damping, sums[host], coupling_.col(l));
    }
    for (PairSum& sum : sums[host]) sum.settle();
  });
  const auto eliminate = [&] {
    lift_ = lift_of(cameras, frames);
    Eigen::MatrixXd eliminated = Eigen::MatrixXd::Zero(coupling_.rows(), coupling_.rows());
    add_gram(eliminated, coupling_, -1);
    reduced_.hessian = eliminated.topLeftCorner(size, size).selfadjointView<Eigen::Lower>();
    reduced_.gradient = -(coupling_.topRows(size) * depth_gradient_);
    for (std::size_t target = 0; target < frames; ++target) {
      for (std::size_t host = 0; host <= target; ++host) {
        if (!sums[host].empty())
          spread(sums[host][target - host], twist_slot(host), twist_slot(target), reduced_);
      }
    }
  };
  worker.both(meanwhile, eliminate);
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
  Eigen::VectorXd twists = Eigen::VectorXd::Zero(coupling_.rows());
  for (Eigen::Index k = 0; k < std::ssize(lift_); ++k) {
    for (const auto& [slot, factor] : lift_[k]) twists[k] += factor * step[slot];
  }
  for (Eigen::Index l = 0; l < coupling_.cols(); ++l) {
    double& inverse_depth = landmarks_[l]->inverse_depth;
    inverse_depth -= depth_sigma_[l] * (depth_gradient_[l] + coupling_.col(l).dot(twists));
    inverse_depth = std::clamp(inverse_depth, kReprojection.farthest, kReprojection.nearest);
  }
}

}  // namespace wayfix
