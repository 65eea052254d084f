#include "core/tracking/road_plane.hpp"

#include <algorithm>

#include "core/geometry/statistics.hpp"
#include "core/tracking/kernels.hpp"
#include "core/tracking/optical_flow.hpp"
#include "core/tracking/two_view.hpp"

namespace wayfix {
namespace {

/// Lengths on the road are in camera heights.
struct RoadPatchParameters {
  /// Patches are taken as far as asphalt has texture.
  double farthest = 9;
  /// And from the vehicle's own lane.
  double half_width = 1.0;
  /// One patch to a cell of its own size.
  int cell_px = 16;
  /// So many give a steady median.
  std::size_t most = 70;
  /// Fewer than these agree by chance.
  std::size_t fewest = 7;
  /// A patch lies within two sigmas of its epipolar line.
  double epipolar_px = 1.2;
  /// It has flowed by several.
  double least_flow_px = 2;
  /// Asphalt is faint, and correlates less than a corner does.
  double least_correlation = 0.7;
  /// Strides agree within this, as a logarithm. A kerb of 15 cm differs by more.
  double agreement = 0.1;
  /// The relative error of all patches alike, as the road bends away and the body pitches.
  double shared_sigma = 0.03;
  /// And of each by itself.
  double own_sigma = 0.08;
  /// With no guess, so many strides are tried, which reach 4 m a frame.
  int trials = 14;
  /// The first is a walk.
  double shortest_trial = 0.06;
  /// The steps between them are what the flow can bridge.
  double trial_factor = 1.35;
};
constexpr RoadPatchParameters kPatches;

// Lengths are in camera heights. The road is the plane down . x = 1 in the current view.
struct PlaneView {
  const Camera& camera;
  Matrix3d R_earlier_now;
  Vector3d direction;
  Vector3d down;
  Vector3d ahead;
  double readout_share;
};

struct RoadPatch {
  Vector2d pixel;
  Vector2d ray;
};

// The best-textured spot in each cell of the vehicle's own lane.
std::vector<RoadPatch> pick_patches(const FeatureTracker& tracker, const PlaneView& view) {
  const Camera& camera = view.camera;
  // A camera that looks aside does not see its own lane, and takes the ground beside it.
  const double half_width = kPatches.half_width + kPatches.farthest / 2 * square(1 - square(view.ahead.z()));
  std::vector<RoadPatch> patches;
  for (int top = kMarginPx; top + kPatches.cell_px <= camera.height - kMarginPx; top += kPatches.cell_px) {
    for (int left = kMarginPx; left + kPatches.cell_px <= camera.width - kMarginPx;
         left += kPatches.cell_px) {
      const Vector2d centre(left + kPatches.cell_px / 2, top + kPatches.cell_px / 2);
      const Vector3d sight((centre.x() - camera.cx) / camera.fx, (centre.y() - camera.cy) / camera.fy, 1);
      const double drop = view.down.dot(sight);
      if (std::abs(view.ahead.dot(sight)) > kPatches.farthest * drop ||
          std::abs(view.ahead.cross(view.down).dot(sight)) > half_width * drop)
        continue;
      if (!tracker.is_masked(centre)) patches.push_back({{left, top}, {}});
    }
  }
  std::vector<RoadPatch> picked;
  const std::size_t count = std::min(kPatches.most, patches.size());
  for (std::size_t i = 0; i < count; ++i) {
    const Eigen::Vector2i cell = patches[i * patches.size() / count].pixel.cast<int>();
    const Corner corner =
        strongest_corner(tracker.image()->level(0), cell.x(), cell.y(), kPatches.cell_px, kPatches.cell_px);
    const Vector2d pixel(corner.x, corner.y);
    if (const auto ray = to_ray(camera, pixel)) picked.push_back({pixel, *ray});
  }
  return picked;
}

// The logarithm of the stride that a patch gives, starting from a guess.
std::optional<double> stride_near(double stride, const RoadPatch& patch, const PlaneView& view,
                                  const Pyramid& now, const Pyramid& earlier) {
  const Matrix3d homography = view.R_earlier_now + stride * view.direction * view.down.transpose();
  const auto warped = [&](const Vector2d& ray) {
    return project(view.camera, homography * ray.homogeneous());
  };
  const double pixel_ray = 1 / view.camera.fx;
  const auto centre = warped(patch.ray);
  const auto right = warped(patch.ray + Vector2d(pixel_ray, 0));
  const auto below = warped(patch.ray + Vector2d(0, pixel_ray));
  if (!centre || !right || !below) return std::nullopt;
  Matrix2d warp;
  warp << *right - *centre, *below - *centre;
  warp *= (pixel_jacobian(view.camera, patch.ray) * pixel_ray).inverse();
  const auto flow = follow_point(now, earlier, {patch.pixel, *centre, warp, 1, kPatches.least_correlation});
  if (!flow) return std::nullopt;
  const auto ray = to_ray(view.camera, flow->to);
  if (!ray) return std::nullopt;
  const EpipolarFit fit = epipolar_fit(view.R_earlier_now, view.direction, {patch.ray, *ray});
  const double drop = view.down.dot(patch.ray.homogeneous());
  const bool fits = std::abs(fit.across) < kPatches.epipolar_px * pixel_ray &&
                    fit.along > kPatches.least_flow_px * pixel_ray;
  if (!fits || drop <= 0) return std::nullopt;
  // A patch that has changed rows was seen a little more, or less, than a frame apart.
  const double frames_apart = 1 + view.readout_share * (patch.pixel.y() - flow->to.y()) / view.camera.height;
  return std::log(fit.inverse_depth / drop / std::max(frames_apart, 0.5));
}

// The largest group that agrees. Kerbs and cars stand above the road and give other strides.
std::vector<double> consensus(std::vector<double> strides) {
  std::sort(strides.begin(), strides.end());
  auto best_first = strides.begin();
  auto best_last = strides.begin();
  for (auto first = strides.begin(); first != strides.end(); ++first) {
    const auto last = std::upper_bound(first, strides.end(), *first + kPatches.agreement);
    if (last - first > best_last - best_first) std::tie(best_first, best_last) = std::pair(first, last);
  }
  return {best_first, best_last};
}

}  // namespace

std::optional<RoadStride> measure_road(const FeatureTracker& tracker, const Pyramid& earlier,
                                       const RoadQuery& query) {
  const auto& [T_earlier_now, up_now, expected, readout_share] = query;
  // The vehicle moves along the road, so the direction of travel gives its slope. `up` gives only the roll.
  const Vector3d ahead = (T_earlier_now.rotation.conjugate() * T_earlier_now.translation).normalized();
  const PlaneView view{tracker.camera(),
                       T_earlier_now.rotation.toRotationMatrix(),
                       T_earlier_now.translation.normalized(),
                       (ahead * ahead.dot(up_now) - up_now).normalized(),
                       ahead,
                       readout_share};
  const std::vector<RoadPatch> patches = pick_patches(tracker, view);
  const auto measure = [&](double stride) {
    std::vector<std::optional<double>> found(patches.size());
    tracker.worker().share(patches.size(), [&](std::size_t i) {
      found[i] = stride_near(stride, patches[i], view, *tracker.image(), earlier);
    });
    std::vector<double> strides;
    for (const std::optional<double>& one : found) {
      if (one) strides.push_back(*one);
    }
    return consensus(std::move(strides));
  };
  std::vector<double> best;
  if (expected) {
    best = measure(*expected);
  } else {
    for (int i = 0; i < kPatches.trials; ++i) {
      if (std::vector<double> found = measure(kPatches.shortest_trial * std::pow(kPatches.trial_factor, i));
          found.size() > best.size())
        best = std::move(found);
    }
    if (best.size() >= kPatches.fewest) best = measure(std::exp(median(best)));
  }
  if (best.size() < kPatches.fewest) return std::nullopt;
  return RoadStride{std::exp(median(best)),
                    std::hypot(kPatches.shared_sigma, kPatches.own_sigma / std::sqrt(best.size()))};
}

}  // namespace wayfix
