#include "core/tracking/optical_flow.hpp"

#include <algorithm>

#include "core/tracking/kernels.hpp"

namespace wayfix {
namespace {

struct FlowLimits {
  /// A coarse level that matches worse than this has found something else, and the guess stands.
  double coarse_correlation = 0.5;
  /// The way back must end within a track's sigma of its start.
  double round_trip_px = 0.5;
  /// Nearer to the edge, half of a patch is repeated border.
  double edge_px = 4;
};
constexpr FlowLimits kFlow;

Vector2d on_level(const Vector2d& pixel, int level) {
  return (pixel.array() + 0.5) / (1 << level) - 0.5;
}
Vector2d off_level(const Vector2d& pixel, int level) {
  return (pixel.array() + 0.5) * (1 << level) - 0.5;
}

// `unwarp` takes offsets at `to` back to offsets at `from`.
PatchJob job_on(int level, const Vector2d& from, const Vector2d& to, const Matrix2d& unwarp) {
  const Eigen::Vector2f a = on_level(from, level).cast<float>();
  const Eigen::Vector2f b = on_level(to, level).cast<float>();
  const Eigen::Matrix2f m = unwarp.cast<float>();
  return {a.x(), a.y(), {m(0, 0), m(0, 1), m(1, 0), m(1, 1)}, b.x(), b.y()};
}

std::optional<Flow> align_on(const Pyramid& from_image, const Pyramid& to_image, int level, bool fine,
                             const Vector2d& from, const Vector2d& to, const Matrix2d& unwarp) {
  PatchJob job = job_on(level, from, to, unwarp);
  if (!align_patch(from_image.level(level), to_image.level(level), fine, job)) return std::nullopt;
  return Flow{off_level({job.to_x, job.to_y}, level), job.correlation};
}

}  // namespace

std::optional<Flow> follow_point(const Pyramid& from, const Pyramid& to, const FlowGuess& guess) {
  const Matrix2d unwarp = guess.warp.inverse();
  Vector2d at = guess.to;
  for (int level = std::min(guess.level, to.top_level()); level > 0; --level) {
    const auto coarse = align_on(from, to, level, false, guess.from, at, unwarp);
    if (coarse && coarse->correlation > kFlow.coarse_correlation) at = coarse->to;
  }
  auto flow = align_on(from, to, 0, true, guess.from, at, unwarp);
  if (!flow || flow->correlation < guess.least_correlation) return std::nullopt;
  const Vector2d size(to.level(0).width() - 1, to.level(0).height() - 1);
  if (std::min(flow->to.minCoeff(), (size - flow->to).minCoeff()) < kFlow.edge_px) return std::nullopt;
  const auto back = align_on(to, from, 0, true, flow->to, guess.from, guess.warp);
  if (!back || (back->to - guess.from).norm() > kFlow.round_trip_px) return std::nullopt;
  // The two directions have separate errors.
  flow->to -= guess.warp * (back->to - guess.from) / 2;
  return flow;
}

std::optional<Vector2d> best_guess(const Pyramid& from_image, const Pyramid& to_image, const Vector2d& from,
                                   const std::vector<Vector2d>& guesses, int level) {
  level = std::min(level, to_image.top_level());
  std::vector<PatchJob> jobs;
  jobs.reserve(guesses.size());
  for (const Vector2d& guess : guesses) jobs.push_back(job_on(level, from, guess, Matrix2d::Identity()));
  const PatchJob* best = align_best(from_image.level(level), to_image.level(level), jobs);
  return best != nullptr ? std::optional(off_level({best->to_x, best->to_y}, level)) : std::nullopt;
}

}  // namespace wayfix
