#include "tracking/two_view.hpp"

#include <Eigen/Cholesky>
#include <random>

namespace wayfix {
namespace {

// Minimises the distances from the epipolar lines over the rotation and the direction.
Pose refine_motion(Pose motion, const std::vector<RayPair>& pairs, int iterations, double tolerance) {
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
      const Vector3d a = rotation * pair.before.homogeneous();
      const Vector3d b = pair.after.homogeneous();
      const Vector3d line = t.cross(a);
      const double norm = line.head<2>().norm() + 0.01;
      const double residual = b.dot(line) / norm;
      Vector5d jacobian;
      jacobian << a.cross(b.cross(t)), u.dot(a.cross(b)), v.dot(a.cross(b));
      jacobian /= norm;
      const double weight = pairs.size() > 5 ? 1 / (1 + square(2 * residual / tolerance)) : 1;
      hessian += weight * jacobian * jacobian.transpose();
      gradient += weight * residual * jacobian;
    }
    const Vector5d step = -hessian.llt().solve(gradient);
    motion = {(exp_rotation(step.head<3>()) * motion.rotation).normalized(), (t + step[3] * u + step[4] * v).normalized()};
  }
  return motion;
}

struct Score {
  Pose motion;
  double cost = 0;
  int inliers = 0;
};

// Scores the translation and its opposite, and keeps the better.
Score score_motion(const Pose& motion, const std::vector<RayPair>& pairs, double tolerance) {
  const Matrix3d rotation = motion.rotation.toRotationMatrix();
  Score ahead{motion};
  Score behind{{motion.rotation, -motion.translation}};
  for (const RayPair& pair : pairs) {
    const EpipolarFit fit = epipolar_fit(rotation, motion.translation, pair);
    for (Score* score : {&ahead, &behind}) {
      const double error = square(fit.across) + square(std::min(score == &ahead ? fit.along : -fit.along, 0.0));
      score->cost += std::min(error, square(tolerance));
      score->inliers += error < square(tolerance) ? 1 : 0;
    }
  }
  return behind.cost < ahead.cost ? behind : ahead;
}

}  // namespace

EpipolarFit epipolar_fit(const Matrix3d& R_after_before, const Vector3d& translation, const RayPair& pair) {
  const Vector3d a = R_after_before * pair.before.homogeneous();
  const Vector2d at_infinity = a.hnormalized();
  const Vector2d line = translation.head<2>() - at_infinity * translation.z();
  const double length = line.norm() + 1e-12;
  const Vector2d flow = pair.after - at_infinity;
  const double along = line.dot(flow) / length;
  const double leverage = length - along * translation.z();
  return {left_of(line).dot(flow) / length, along, along * a.z() / std::max(leverage, 1e-12), leverage};
}

TwoView estimate_two_view(const std::vector<RayPair>& pairs, const Pose& guess, double tolerance, double rotation_limit) {
  constexpr int kFewestRounds = 12;
  constexpr int kMostRounds = 150;
  constexpr double kMissChance = 0.002;
  const Pose start{guess.rotation, guess.translation.norm() > 1e-6 ? guess.translation.normalized() : -Vector3d::UnitZ().eval()};
  Score best = score_motion(start, pairs, tolerance);
  const auto consider = [&](const Pose& motion) {
    if (!(log_rotation(motion.rotation * guess.rotation.conjugate()).norm() < rotation_limit)) return;
    if (const Score score = score_motion(motion, pairs, tolerance); score.cost < best.cost) best = score;
  };
  std::vector<RayPair> chosen(5);
  const auto inliers_of_best = [&] {
    const Matrix3d rotation = best.motion.rotation.toRotationMatrix();
    std::vector<bool> inliers;
    inliers.reserve(pairs.size());
    for (const RayPair& pair : pairs) inliers.push_back(epipolar_fit(rotation, best.motion.translation, pair).error() < tolerance);
    return inliers;
  };
  if (pairs.size() > 2 * chosen.size()) {
    consider(refine_motion(start, pairs, 3, tolerance));
    std::minstd_rand random(1);  // The same input gives the same result.
    for (int round = 0; round < kMostRounds; ++round) {
      const double clean_sample = std::pow(best.inliers / static_cast<double>(pairs.size()), 5);
      if (round >= kFewestRounds && std::pow(1 - clean_sample, round) < kMissChance) break;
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
  return {best.motion, inliers_of_best(), best.inliers};
}

}  // namespace wayfix
