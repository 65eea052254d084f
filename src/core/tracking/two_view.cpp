#include "core/tracking/two_view.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <array>
#include <limits>
#include <random>

namespace wayfix {
namespace {

struct TwoViewParameters {
  /// RANSAC stops once the chance of having missed a clean sample is this small.
  double miss_chance = 0.002;
  /// It never trusts its first few samples.
  int fewest_rounds = 12;
  /// These allow for half outliers.
  int most_rounds = 150;
  /// Forward motion is sought within this of the camera's axis.
  double ahead_rad = 45 * kDegree;
  /// Its rotation is the same to within this: traffic hardly turns against the world.
  double same_turn_rad = 1.5 * kDegree;
  /// It wins with this many inliers that show it.
  int fewest_parallax_inliers = 10;
  /// It does so even if backward motion has this many times more: reversing is rare.
  int backward_handicap = 4;
};
constexpr TwoViewParameters kTwoView;

// Minimises the distances from the epipolar lines over the rotation and the direction.
[[gnu::flatten]] Pose refine_motion(Pose motion, const std::vector<RayPair>& pairs, int iterations,
                                    double tolerance) {
  using Vector5d = Eigen::Matrix<double, 5, 1>;
  for (int iteration = 0; iteration < iterations; ++iteration) {
    const Matrix3d rotation = motion.rotation.toRotationMatrix();
    const Vector3d& t = motion.translation;
    const Vector3d u = t.unitOrthogonal();
    const Vector3d v = t.cross(u);
    // Without parallax the direction is free; this holds it.
    Eigen::Matrix<double, 5, 5> hessian = Eigen::Matrix<double, 5, 5>::Identity() * square(tolerance);
    Vector5d gradient = Vector5d::Zero();
    for (const RayPair& pair : pairs) {
      const Vector3d a = rotation * Vector3d(pair.before.homogeneous());
      const Vector3d b = pair.after.homogeneous();
      const Vector3d line = t.cross(a);
      const double norm = line.head<2>().norm() + 0.01;
      const double residual = b.dot(line) / norm;
      Vector5d jacobian;
      jacobian << a.cross(b.cross(t)), u.dot(a.cross(b)), v.dot(a.cross(b));
      jacobian /= norm;
      const double weight = pairs.size() > 5 ? 1 / (1 + square(2 * residual / tolerance)) : 1;
      hessian.noalias() += (weight * jacobian).lazyProduct(jacobian.transpose());
      gradient += weight * residual * jacobian;
    }
    const Vector5d step = -hessian.llt().solve(gradient);
    motion = {(exp_rotation(step.head<3>()) * motion.rotation).normalized(),
              (t + step[3] * u + step[4] * v).normalized()};
  }
  return motion;
}

struct Score {
  Pose motion;
  double cost = 0;
  int inliers = 0;
};

// Scores the translation and its opposite.
[[gnu::flatten]] std::array<Score, 2> score_motion(const Pose& motion, const std::vector<RayPair>& pairs,
                                                   double tolerance) {
  const Matrix3d rotation = motion.rotation.toRotationMatrix();
  Score ahead{motion};
  Score behind{{motion.rotation, -motion.translation}};
  for (const RayPair& pair : pairs) {
    const EpipolarFit fit = epipolar_fit(rotation, motion.translation, pair);
    for (Score* score : {&ahead, &behind}) {
      const double error =
          square(fit.across) + square(std::min(score == &ahead ? fit.along : -fit.along, 0.0));
      score->cost += std::min(error, square(tolerance));
      score->inliers += error < square(tolerance) ? 1 : 0;
    }
  }
  return {ahead, behind};
}

}  // namespace

EpipolarFit epipolar_fit(const Matrix3d& R_after_before, const Vector3d& translation, const RayPair& pair) {
  const Vector3d a = R_after_before * Vector3d(pair.before.homogeneous());
  const Vector2d at_infinity = a.hnormalized();
  const Vector2d line = translation.head<2>() - at_infinity * translation.z();
  const double length = line.norm() + 1e-12;
  const Vector2d flow = pair.after - at_infinity;
  const double along = line.dot(flow) / length;
  const double leverage = length - along * translation.z();
  return {left_of(line).dot(flow) / length, along, along * a.z() / std::max(leverage, 1e-12), leverage};
}

namespace {

TwoView sample_motions(const std::vector<RayPair>& pairs, const MotionGuess& guess, double tolerance) {
  Pose start = guess.T_after_before;
  start.translation = start.translation.norm() > 1e-6 ? start.translation.normalized() : Vector3d(0, 0, -1);
  Score best{start, std::numeric_limits<double>::infinity()};
  const auto consider = [&](const Pose& motion) {
    if (!(motion.rotation.angularDistance(start.rotation) < guess.rotation_limit)) return;
    for (const Score& score : score_motion(motion, pairs, tolerance)) {
      const double veer = std::acos(std::clamp(score.motion.translation.dot(start.translation), -1.0, 1.0));
      if (score.cost < best.cost && veer < guess.direction_limit) best = score;
    }
  };
  consider(start);
  std::vector<RayPair> chosen(5);
  const auto inliers_of_best = [&] {
    const Matrix3d rotation = best.motion.rotation.toRotationMatrix();
    std::vector<bool> inliers;
    inliers.reserve(pairs.size());
    for (const RayPair& pair : pairs)
      inliers.push_back(epipolar_fit(rotation, best.motion.translation, pair).error() < tolerance);
    return inliers;
  };
  if (pairs.size() > 2 * chosen.size()) {
    consider(refine_motion(start, pairs, 3, tolerance));
    std::minstd_rand random(1);  // The same input gives the same result.
    for (int round = 0; round < kTwoView.most_rounds; ++round) {
      const double clean_sample = std::pow(best.inliers / static_cast<double>(pairs.size()), 5);
      if (round >= kTwoView.fewest_rounds && std::pow(1 - clean_sample, round) < kTwoView.miss_chance) break;
      for (RayPair& pair : chosen) pair = pairs[random() % pairs.size()];
      // Every fourth starts sideways, for a camera that does not look ahead.
      const Vector3d direction = round % 4 == 3 ? Vector3d::Unit(round / 4 % 2).eval() : start.translation;
      consider(refine_motion({best.motion.rotation, direction}, chosen, 5, tolerance));
    }
    const std::vector<bool> inliers = inliers_of_best();
    chosen.clear();
    for (std::size_t i = 0; i < pairs.size(); ++i) {
      if (inliers[i]) chosen.push_back(pairs[i]);
    }
    consider(refine_motion(best.motion, chosen, 4, tolerance));
  }
  std::vector<bool> inliers = inliers_of_best();
  const auto count = static_cast<int>(std::count(inliers.begin(), inliers.end(), true));
  return {best.motion, std::move(inliers), count};
}

// The inliers that show the translation, which those near infinity do not.
int parallax_inliers(const TwoView& view, const std::vector<RayPair>& pairs, double tolerance) {
  const Matrix3d rotation = view.T_after_before.rotation.toRotationMatrix();
  int count = 0;
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    count +=
        view.inliers[i] && epipolar_fit(rotation, view.T_after_before.translation, pairs[i]).along > tolerance
            ? 1
            : 0;
  }
  return count;
}

}  // namespace

TwoView estimate_two_view(const std::vector<RayPair>& pairs, const MotionGuess& guess, double tolerance) {
  TwoView best = sample_motions(pairs, guess, tolerance);
  if (guess.direction_limit < kPi || best.T_after_before.translation.z() < 0) return best;
  // With no prediction to go by, a camera that seems to move backwards is more likely being overtaken.
  TwoView ahead = sample_motions(
      pairs, {{best.T_after_before.rotation, -Vector3d::UnitZ()}, kTwoView.same_turn_rad, kTwoView.ahead_rad},
      tolerance);
  const int for_ahead = parallax_inliers(ahead, pairs, tolerance);
  return for_ahead >= kTwoView.fewest_parallax_inliers &&
                 for_ahead * kTwoView.backward_handicap > parallax_inliers(best, pairs, tolerance)
             ? ahead
             : best;
}

}  // namespace wayfix
