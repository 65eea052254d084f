#include "io/calibration/colmap_lenses.hpp"

#include "core/geometry/rotation.hpp"
#include "io/calibration/calibration_yaml.hpp"
#include "io/calibration/lens_fit.hpp"

namespace wayfix {
namespace {

using LensTerms = const std::vector<double>&;

template <Distortion Kind>
std::optional<Camera> held_lens(Camera camera, LensTerms terms) {
  camera.distortion = Kind;
  return set_distortion(camera, terms) ? std::optional(camera) : std::nullopt;
}

std::optional<Camera> fov_lens(Camera camera, LensTerms k) {
  if (k[0] == 0) return camera;
  return fitted_lens(camera, round_lens([&](double angle) {
                       return std::atan(2 * std::tan(angle) * std::tan(k[0] / 2)) / k[0];
                     }));
}

std::optional<Camera> division_lens(Camera camera, LensTerms k) {
  return fitted_lens(
      camera, round_lens([&](double angle) {
        return 2 * std::sin(angle) /
               (std::cos(angle) + std::sqrt(square(std::cos(angle)) - 4 * k[0] * square(std::sin(angle))));
      }));
}

std::optional<Camera> unified_lens(Camera camera, LensTerms k) {
  return fitted_lens(camera, round_lens([&](double angle) {
                       return std::sin(angle) /
                              (k[0] * std::sqrt(k[1] * square(std::sin(angle)) + square(std::cos(angle))) +
                               (1 - k[0]) * std::cos(angle));
                     }));
}

Vector2d equidistant_point(const Vector3d& ray) {
  return ray.head<2>().normalized() * std::atan2(ray.head<2>().norm(), ray.z());
}

// k1, k2, p1, p2, k3, k4, sx1, sy1.
std::optional<Camera> prism_lens(Camera camera, LensTerms k) {
  return fitted_lens(camera, [&](const Vector3d& ray) -> std::optional<Vector2d> {
    const Vector2d p = equidistant_point(ray);
    const double r2 = p.squaredNorm();
    return p * (1 + r2 * (k[0] + r2 * (k[1] + r2 * (k[4] + r2 * k[5]))) + 2 * (k[2] * p.y() + k[3] * p.x())) +
           r2 * Vector2d(k[3] + k[6], k[2] + k[7]);
  });
}

// Six radial terms, two tangential ones, and two of a prism for each axis.
std::optional<Camera> long_prism_lens(Camera camera, LensTerms k) {
  return fitted_lens(camera, [&](const Vector3d& ray) -> std::optional<Vector2d> {
    const Vector2d plain = equidistant_point(ray);
    double radial = 0;
    for (int i = 5; i >= 0; --i) radial = (radial + k[i]) * plain.squaredNorm();
    const Vector2d p = plain * (1 + radial);
    const double r2 = p.squaredNorm();
    return p * (1 + 2 * (k[6] * p.x() + k[7] * p.y())) +
           r2 * Vector2d(k[6] + k[8] + r2 * k[9], k[7] + k[10] + r2 * k[11]);
  });
}

constexpr auto kPlainLens = held_lens<Distortion::kRadialTangential>;
constexpr auto kFisheyeLens = held_lens<Distortion::kEquidistant>;

constexpr std::array<ColmapLens, 17> kColmapLenses{{{"SIMPLE_PINHOLE", 1, 0, kPlainLens},
                                                    {"PINHOLE", 2, 0, kPlainLens},
                                                    {"SIMPLE_RADIAL", 1, 1, kPlainLens},
                                                    {"RADIAL", 1, 2, kPlainLens},
                                                    {"OPENCV", 2, 4, kPlainLens},
                                                    {"OPENCV_FISHEYE", 2, 4, kFisheyeLens},
                                                    {"FULL_OPENCV", 2, 8, kPlainLens},
                                                    {"FOV", 2, 1, fov_lens},
                                                    {"SIMPLE_RADIAL_FISHEYE", 1, 1, kFisheyeLens},
                                                    {"RADIAL_FISHEYE", 1, 2, kFisheyeLens},
                                                    {"THIN_PRISM_FISHEYE", 2, 8, prism_lens},
                                                    {"RAD_TAN_THIN_PRISM_FISHEYE", 2, 12, long_prism_lens},
                                                    {"SIMPLE_DIVISION", 1, 1, division_lens},
                                                    {"DIVISION", 2, 1, division_lens},
                                                    {"SIMPLE_FISHEYE", 1, 0, kFisheyeLens},
                                                    {"FISHEYE", 2, 0, kFisheyeLens},
                                                    {"EUCM", 2, 2, unified_lens}}};

}  // namespace

std::span<const ColmapLens> colmap_lenses() {
  return kColmapLenses;
}

}  // namespace wayfix
