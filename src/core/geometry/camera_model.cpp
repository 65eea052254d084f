#include "core/geometry/camera_model.hpp"

#include <algorithm>

namespace wayfix {
namespace {

// 76 degrees off the axis.
constexpr double kMaxRay = 4;

bool is_pinhole(const Camera& camera) {
  return camera.distortion != Distortion::kEquidistant &&
         camera.coefficients == decltype(camera.coefficients){};
}

Vector2d distort(const Camera& camera, const Vector2d& ray) {
  const auto& k = camera.coefficients;
  const double r2 = ray.squaredNorm();
  if (camera.distortion == Distortion::kEquidistant) {
    if (r2 < 1e-16) return ray;
    const double angle = std::atan(std::sqrt(r2));
    const double a2 = square(angle);
    return ray * (angle * (1 + a2 * (k[0] + a2 * (k[1] + a2 * (k[2] + a2 * k[3])))) / std::sqrt(r2));
  }
  const double xy = 2 * ray.x() * ray.y();
  return ray * (1 + r2 * (k[0] + r2 * (k[1] + r2 * k[4]))) +
         Vector2d(k[2] * xy + k[3] * (r2 + 2 * square(ray.x())),
                  k[3] * xy + k[2] * (r2 + 2 * square(ray.y())));
}

}  // namespace

Vector2d to_pixel(const Camera& camera, const Vector2d& ray) {
  const Vector2d bent = distort(camera, ray);
  return {camera.fx * bent.x() + camera.cx, camera.fy * bent.y() + camera.cy};
}

Matrix2d pixel_jacobian(const Camera& camera, const Vector2d& ray) {
  constexpr double kStep = 1e-6;
  if (is_pinhole(camera)) return Vector2d(camera.fx, camera.fy).asDiagonal();
  const Vector2d pixel = to_pixel(camera, ray);
  Matrix2d jacobian;
  jacobian << to_pixel(camera, ray + Vector2d(kStep, 0)) - pixel,
      to_pixel(camera, ray + Vector2d(0, kStep)) - pixel;
  return jacobian / kStep;
}

std::optional<Vector2d> to_ray(const Camera& camera, const Vector2d& pixel) {
  Vector2d ray((pixel.x() - camera.cx) / camera.fx, (pixel.y() - camera.cy) / camera.fy);
  if (is_pinhole(camera) && ray.squaredNorm() < square(kMaxRay)) return ray;
  for (int i = 0; i < 20 && ray.norm() < kMaxRay; ++i) {
    const Vector2d error = pixel - to_pixel(camera, ray);
    if (error.squaredNorm() < 1e-10) return ray;
    const Matrix2d jacobian = pixel_jacobian(camera, ray);
    if (jacobian.determinant() <= 0) break;
    ray += jacobian.inverse() * error;
  }
  return std::nullopt;
}

std::optional<Vector2d> project(const Camera& camera, const Vector3d& point) {
  if (!(point.z() * kMaxRay > point.head<2>().norm())) return std::nullopt;
  return to_pixel(camera, point.hnormalized());
}

Camera camera_from_view(int width, int height, double field_of_view_deg) {
  const double focal = std::max(width, height) / (2 * std::tan(field_of_view_deg * kDegree / 2));
  return {width, height, focal, focal, (width - 1) / 2.0, (height - 1) / 2.0};
}

}  // namespace wayfix
