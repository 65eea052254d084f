#include "io/calibration/lens_fit.hpp"

#include "core/geometry/rotation.hpp"

namespace wayfix {

// radius = a0 t + a1 t^3 + ... + a4 t^9 at the angle t is linear in the a, of which the first goes into the
// focal length.
std::optional<Camera> fitted_lens(Camera camera, const LensProjection& project) {
  constexpr int kSpokes = 16;
  constexpr int kWidestDeg = 88;
  constexpr int kStepsPerDeg = 4;
  constexpr double kLargestError = 1e-3;
  using Terms = Eigen::Matrix<double, 5, 1>;
  Eigen::Matrix<double, 5, 5> normal = Eigen::Matrix<double, 5, 5>::Identity() * 1e-12;
  Terms right = Terms::Zero();
  double squares = 0;
  int count = 0;
  for (int spoke = 0; spoke < kSpokes; ++spoke) {
    const Vector2d along = unit_at(2 * kPi * spoke / kSpokes + 0.1);
    double reached = 0;
    for (int step = 1; step <= kWidestDeg * kStepsPerDeg; ++step, ++count) {
      const double angle = step * kDegree / kStepsPerDeg;
      const std::optional<Vector2d> at =
          project({std::sin(angle) * along.x(), std::sin(angle) * along.y(), std::cos(angle)});
      // Past the picture's edge a polynomial may fold back into it.
      if (!at || !(at->norm() > reached)) break;
      reached = at->norm();
      const Vector2d pixel(camera.fx * at->x() + camera.cx, camera.fy * at->y() + camera.cy);
      if (pixel.minCoeff() < 0 || pixel.x() > camera.width || pixel.y() > camera.height) break;
      Terms powers;
      for (int i = 0; i < powers.size(); ++i) powers[i] = std::pow(angle, 2 * i + 1);
      normal += powers * powers.transpose();
      right += powers * at->dot(along);
      squares += at->squaredNorm();
    }
  }
  const Terms terms = normal.ldlt().solve(right);
  const double error_px = camera.fx * std::sqrt(std::abs(squares - terms.dot(right)) / count);
  if (count < kSpokes * terms.size() || !(error_px < kLargestError * camera.width) || !(terms[0] > 0))
    return std::nullopt;
  camera.fx *= terms[0];
  camera.fy *= terms[0];
  camera.distortion = Distortion::kEquidistant;
  camera.coefficients = {terms[1] / terms[0], terms[2] / terms[0], terms[3] / terms[0], terms[4] / terms[0],
                         0};
  return camera;
}

LensProjection rational_lens(const std::array<double, 8>& terms) {
  return [k = terms](const Vector3d& ray) -> std::optional<Vector2d> {
    const Vector2d p = ray.hnormalized();
    const double r2 = p.squaredNorm();
    const double radial =
        (1 + r2 * (k[0] + r2 * (k[1] + r2 * k[4]))) / (1 + r2 * (k[5] + r2 * (k[6] + r2 * k[7])));
    return p * radial + 2 * p * (k[2] * p.y() + k[3] * p.x()) + r2 * Vector2d(k[3], k[2]);
  };
}

LensProjection round_lens(const std::function<double(double)>& radius_of_angle) {
  return [radius_of_angle](const Vector3d& ray) -> std::optional<Vector2d> {
    return ray.head<2>().normalized() * radius_of_angle(std::atan2(ray.head<2>().norm(), ray.z()));
  };
}

}  // namespace wayfix
