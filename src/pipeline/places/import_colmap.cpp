#include <Eigen/Eigenvalues>
#include <complex>
#include <set>
#include "core/geometry/statistics.hpp"
#include "io/calibration/colmap_model.hpp"
#include "io/support/in_parallel.hpp"
#include "io/video/photo_tags.hpp"
#include "pipeline/places/importers.hpp"
#include "pipeline/places/survey.hpp"

namespace wayfix {
namespace {

Path images_of_model(const Path& folder, const Path& model, const ColmapModel& read) {
  for (const Path& images : {folder / "images", folder, model / "../images", model / "../../images"}) {
    const auto exists = [&](const ColmapImage& image) {
      return std::filesystem::exists(images / image.name);
    };
    if (std::any_of(read.images.begin(), read.images.end(), exists)) return images;
  }
  throw InputError(folder, 0, "the model's images were not found", "Give their folder with --images");
}

// A model has no unit. A street's points are usually this far from the camera.
double guessed_unit(const ColmapModel& model) {
  constexpr double kUsualDistanceM = 15;
  std::vector<double> distances;
  for (const ColmapImage& image : model.images) {
    for (const auto& [pixel, id] : image.sightings) {
      if (model.points.contains(id))
        distances.push_back((model.points.at(id) - image.T_world_cam.translation).norm());
    }
  }
  return distances.empty() ? 1 : kUsualDistanceM / std::max(median(distances), 1e-6);
}

// A street is a line, about which positions cannot level a model. People hold cameras level, though they
// point them up.
Quaterniond levelling(const std::vector<Pose>& upright) {
  Vector3d rough_up = Vector3d::Zero();
  Matrix3d level = Matrix3d::Zero();
  for (std::size_t i = 0; i < upright.size(); ++i) {
    const Matrix3d axes = upright[i].rotation.toRotationMatrix();
    const Vector3d step =
        (upright[i].translation - upright[(i + upright.size() / 2) % upright.size()].translation)
            .normalized();
    rough_up -= axes.col(1);
    level += axes.col(0) * axes.col(0).transpose() + step * step.transpose() +
             0.02 * axes.col(2) * axes.col(2).transpose();
  }
  const Eigen::SelfAdjointEigenSolver<Matrix3d> axes(level);
  const Vector3d up = axes.eigenvectors().col(0);
  return frame_from(axes.eigenvectors().col(2), up.dot(rough_up) < 0 ? -up : up).conjugate();
}

// By a robust similarity in the plane. Also returns how far the whole may be off.
std::optional<std::pair<MapFrame, double>> frame_by_tags(const std::vector<Pose>& upright,
                                                         const std::vector<PhotoTags>& tags) {
  using Plane = std::complex<double>;
  constexpr double kPhoneErrorM = 5;
  MapFrame frame{true, true, {}, {levelling(upright)}};
  std::vector<std::pair<Vector3d, Vector3d>> pairs;
  for (std::size_t i = 0; i < tags.size(); ++i) {
    const std::optional<Geodetic>& position = tags[i].position;
    if (!position) continue;
    if (pairs.empty()) frame.origin = *position;
    pairs.emplace_back(frame.T_enu_own * upright[i].translation,
                       LocalFrame(frame.origin).to_local(*position));
  }
  if (pairs.size() < 3) return std::nullopt;
  const auto flat = [](const Vector3d& v) { return Plane(v.x(), v.y()); };
  std::vector<double> errors(pairs.size());
  Plane factor = 0;
  Vector3d own_mean;
  Vector3d given_mean;
  for (int iteration = 0; iteration < 8; ++iteration) {
    const auto weight = [&](std::size_t i) { return 1 / (1 + square(errors[i] / kPhoneErrorM)); };
    double total = 0;
    own_mean = given_mean = Vector3d::Zero();
    for (std::size_t i = 0; i < pairs.size(); ++i) total += weight(i);
    for (std::size_t i = 0; i < pairs.size(); ++i) {
      own_mean += weight(i) / total * pairs[i].first;
      given_mean += weight(i) / total * pairs[i].second;
    }
    Plane product = 0;
    double spread = 1e-12;
    for (std::size_t i = 0; i < pairs.size(); ++i) {
      product += weight(i) * flat(pairs[i].second - given_mean) * std::conj(flat(pairs[i].first - own_mean));
      spread += weight(i) * std::norm(flat(pairs[i].first - own_mean));
    }
    factor = product / spread;
    if (std::abs(factor) * std::sqrt(spread / total) < kPhoneErrorM)
      return std::nullopt;  // All from one spot.
    for (std::size_t i = 0; i < pairs.size(); ++i)
      errors[i] = std::abs(flat(pairs[i].second - given_mean) - factor * flat(pairs[i].first - own_mean));
  }
  const Quaterniond yaw = yaw_rotation(std::arg(factor));
  frame.metres_per_unit = std::abs(factor);
  frame.T_enu_own = {yaw * frame.T_enu_own.rotation, given_mean - yaw * own_mean * frame.metres_per_unit};
  return std::pair(frame, std::max(median(errors), 0.02));
}

// The model has no descriptors. Its points go to those of our features that lie on its own.
Shot shot_of(const ColmapModel& model, const ColmapImage& posed, const Path& file, const MapFrame& frame) {
  constexpr double kSameCornerPx = 1.5;
  Image image;
  read_image(file, image);
  if (image.width != posed.camera.width || image.height != posed.camera.height)
    throw InputError(file, 0, "the image has another size than its camera in the model",
                     "Give the images that the model was made from");
  Shot shot{{.name = posed.name,
             .heading_sigma_rad = 0.1 * kDegree,
             .tilt_sigma_rad = 2 * kDegree,
             .features = find_features(image.view(), posed.camera, Detail::kPhoto)}};
  frame.place(posed.T_world_cam, shot.view);
  const ImageFeatures& features = shot.view.features;
  for (const auto& [pixel, id] : posed.sightings) {
    const std::optional<Vector2d> ray = to_ray(posed.camera, pixel);
    if (!ray || !model.points.contains(id)) continue;
    const Vector3d point = posed.T_world_cam.inverse() * model.points.at(id) * frame.metres_per_unit;
    for (int i = 0; i < std::ssize(features.rays) && point.z() > 0; ++i) {
      if ((features.rays[i] - *ray).squaredNorm() < square(kSameCornerPx / features.focal_px))
        shot.known.emplace_back(i, point);
    }
  }
  return shot;
}

// Each image with the nearest few that look its way.
std::vector<std::pair<std::size_t, std::size_t>> neighbour_pairs(const std::vector<Shot>& shots) {
  constexpr std::size_t kNeighbours = 4;
  std::set<std::pair<std::size_t, std::size_t>> pairs;
  for (std::size_t i = 0; i < shots.size(); ++i) {
    std::set<std::pair<double, std::size_t>> nearest;
    for (std::size_t k = 0; k < shots.size(); ++k) {
      if (k != i &&
          (shots[i].view.R_enu_cam.conjugate() * shots[k].view.R_enu_cam * Vector3d::UnitZ()).z() > 0.5)
        nearest.emplace(enu_offset(shots[i].view.position, shots[k].view.position).norm(), k);
      if (nearest.size() > kNeighbours) nearest.erase(std::prev(nearest.end()));
    }
    for (const auto& [distance, k] : nearest) pairs.emplace(std::min(i, k), std::max(i, k));
  }
  return {pairs.begin(), pairs.end()};
}

}  // namespace

void import_colmap(const Path& folder, const Path& images, const MapTarget& target) {
  constexpr std::size_t kAtOnce = 200;
  const Path model_folder = find_colmap_model(folder);
  ColmapModel model = read_colmap_model(model_folder);
  const Path image_folder = images.empty() ? images_of_model(folder, model_folder, model) : images;
  const auto missing = std::erase_if(model.images, [&](const ColmapImage& image) {
    return !std::filesystem::exists(image_folder / image.name);
  });
  if (model.images.empty())
    throw InputError(image_folder, 0, "none of the model's images is here",
                     "Give their folder with --images");
  target.warnings.note_count(image_folder, missing,
                             "[image|images] of the model [is|are] missing and [was|were] left out");

  std::vector<PhotoTags> tags;
  std::vector<Pose> upright;
  for (const ColmapImage& image : model.images) {
    tags.push_back(read_photo_tags(image_folder / image.name));
    upright.push_back(image.T_world_cam * Pose{yaw_rotation(-tags.back().quarter_turns * kPi / 2)});
  }
  const auto [frame, sigma_m] =
      frame_by_tags(upright, tags).value_or(std::pair(frame_off_earth(upright, guessed_unit(model)), 0.02));
  PlaceMap& map = target.open(frame);
  for (std::size_t first = 0; first < model.images.size(); first += kAtOnce) {
    std::vector<Shot> shots(std::min(kAtOnce, model.images.size() - first));
    in_parallel(shots.size(), target.threads, [&, &own = frame](std::size_t i) {
      const ColmapImage& image = model.images[first + i];
      shots[i] = shot_of(model, image, image_folder / image.name, own.is_on_earth ? own : map.frame());
    });
    survey(shots, {neighbour_pairs(shots), {}, false, target.threads});
    for (Shot& shot : shots) {
      shot.view.position_sigma_m = sigma_m;
      map.add(shot.view);
    }
    target.on_progress(static_cast<double>(first + shots.size()) / static_cast<double>(model.images.size()));
  }
}

}  // namespace wayfix
