#pragma once

#include <ceres/problem.h>
#include <ceres/solver.h>
#include <Eigen/Geometry>

#include "pipeline/places/bundle.hpp"

// What the users of Ceres share.

namespace wayfix {

template <class T>
using Vector3 = Eigen::Matrix<T, 3, 1>;

/// The rotation vector, to first order.
template <class T>
Vector3<T> small_turn(const Eigen::Quaternion<T>& rotation) {
  return rotation.vec() * (rotation.w() < T(0) ? T(-2) : T(2));
}

/// A camera's pose against the one that was stated for it.
struct PriorCost {
  Bundle::Prior prior;

  template <class T>
  bool operator()(const T* rotation, const T* position, T* residual) const {
    const Vector3<T> turn =
        small_turn(Eigen::Quaternion<T>(rotation) * prior.T_world_cam.rotation.conjugate().cast<T>());
    for (int i = 0; i < 3; ++i) {
      residual[i] = (position[i] - prior.T_world_cam.translation[i]) / prior.position_sigma_m[i];
      residual[3 + i] = turn[i] / prior.attitude_sigma_rad[i];
    }
    return true;
  }
};

/// Losses and manifolds stay the caller's.
inline ceres::Problem::Options borrowing_problem() {
  ceres::Problem::Options options;
  options.loss_function_ownership = options.manifold_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  return options;
}

inline void solve_quietly(ceres::Problem& problem, ceres::LinearSolverType solver, int iterations) {
  ceres::Solver::Options options;
  options.linear_solver_type = solver;
  options.sparse_linear_algebra_library_type = ceres::EIGEN_SPARSE;
  options.max_num_iterations = iterations;
  options.function_tolerance = 1e-5;
  options.max_trust_region_radius = 1e9;  // Some damping stays, for points that the loss has let go.
  options.logging_type = ceres::SILENT;
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);
}

}  // namespace wayfix
