#include "core/tracking/feature_tracker.hpp"

#include <algorithm>
#include <utility>

#include "core/tracking/kernels.hpp"
#include "core/tracking/optical_flow.hpp"
#include "core/tracking/two_view.hpp"

namespace wayfix {
namespace {

struct TrackerLimits {
  /// The picture is cut into about so many cells, which is what a frame's time allows.
  double cells = 400;
  /// None is smaller than two patches.
  int smallest_cell_px = 16;
  /// A cell holds this many tracks.
  int most_per_cell = 2;
  /// A new one keeps this far from the others, so that their errors are independent.
  double nearest_px = 8;
  /// The strength of a clear corner, in grey levels squared.
  float clear_corner = 12;
  /// Bare asphalt has only faint ones.
  float faint_corner = 4;
  /// Those are taken below this many tracks.
  std::size_t too_few = 60;
  /// With so many tracks, they take turns at stereo, and a cell without a corner rests for a keyframe.
  std::size_t plenty = 150;
  /// A track rides with the camera if it has not moved by this much.
  double moved_px = 0.8;
  /// The world must have moved by this much in the same time.
  double owed_px = 2;
  /// A cell is masked at so many such votes.
  int masked_votes = 3;
  /// They are capped, so that a car ahead is forgotten soon after it has gone.
  int most_votes = 12;
  /// A lorry's camera, which sees the ground flow least.
  double highest_camera_m = 3;
  /// The least stride at which the ground must flow at all.
  double driving_m = 0.02;
  /// A stereo match is sought on this level.
  int search_level = 2;
  /// Its guesses are this far apart, which is the flow's reach there.
  double guess_spacing_px = 12;
  /// They go out to this share of the focal length: 2 m at a baseline of 0.3 m.
  double widest_disparity = 0.15;
  /// It must lie this near the epipolar line: three sigmas of a track.
  double epipolar_px = 1.5;
};
constexpr TrackerLimits kTracking;

int cell_size(const Camera& camera) {
  return std::clamp(static_cast<int>(std::sqrt(camera.width * camera.height / kTracking.cells)),
                    kTracking.smallest_cell_px, kLargestCell);
}

// Guesses along the epipolar line, from infinity to the nearest that a camera sees from a car.
std::vector<Vector2d> stereo_guesses(const Camera& camera, const Pose& T_second_first, const Vector2d& ray) {
  const double baseline = T_second_first.translation.norm();
  std::vector<Vector2d> guesses;
  for (int i = 0; i * kTracking.guess_spacing_px < kTracking.widest_disparity * camera.fx; ++i) {
    const double inverse_depth = (i + 0.4) * kTracking.guess_spacing_px / (camera.fx * baseline);
    const auto pixel = project(
        camera, T_second_first.rotation * ray.homogeneous() + T_second_first.translation * inverse_depth);
    if (pixel) guesses.push_back(*pixel);
  }
  return guesses;
}

}  // namespace

FeatureTracker::FeatureTracker(const Camera& camera, bool has_worker)
    : worker_(std::make_unique<WorkerThread>(has_worker)),
      camera_(camera),
      cell_px_(cell_size(camera)),
      columns_(camera.width / cell_px_ + 1),
      riding_votes_(static_cast<std::size_t>(columns_) * (camera.height / cell_px_ + 1)),
      was_bare_(riding_votes_.size()) {}

int FeatureTracker::cell_of(const Vector2d& pixel) const {
  return static_cast<int>(pixel.y()) / cell_px_ * columns_ + static_cast<int>(pixel.x()) / cell_px_;
}

bool FeatureTracker::is_masked(const Vector2d& pixel) const {
  return riding_votes_[cell_of(pixel)] >= kTracking.masked_votes;
}

// Even the horizon moves when the camera turns, and nothing below it is farther than the ground. What
// stays put all the same is fixed to the camera, or is a car that keeps its distance.
void FeatureTracker::notice_riding(Track& track, const Vector2d& flow, const Vector2d& least_flow) {
  int& votes = riding_votes_[cell_of(track.pixel)];
  track.idle_flow += flow;
  track.owed_flow += least_flow;
  const bool moved = track.idle_flow.norm() > kTracking.moved_px;
  if (!moved && track.owed_flow.norm() < kTracking.owed_px) return;
  track.riding = std::clamp(track.riding + (moved ? -1 : 1), 0, 3);
  votes = std::clamp(votes + (moved ? -1 : 1), 0, kTracking.most_votes);
  track.idle_flow.setZero();
  track.owed_flow.setZero();
}

std::optional<FeatureTracker::Step> FeatureTracker::step_of(const Track& track, const Pyramid& image,
                                                            const Pose& T_new_old,
                                                            const std::optional<Vector3d>& down) const {
  const auto ray = to_ray(camera_, track.pixel);
  if (!ray) return std::nullopt;
  const Vector3d turned_ray = T_new_old.rotation * ray->homogeneous();
  const Vector3d point =
      turned_ray + T_new_old.translation * track.inverse_depth.value_or(kUsualInverseDepth);
  const auto predicted = project(camera_, point);
  if (!predicted) return std::nullopt;

  // The patch is taken to face the camera.
  Eigen::Matrix<double, 2, 3> projection;
  projection << Matrix2d::Identity(), -point.hnormalized();
  FlowGuess guess{track.pixel, *predicted,
                  projection * T_new_old.rotation.toRotationMatrix().leftCols<2>() / point.z()};
  if (track.riding > 0) guess = {track.pixel, track.pixel};
  std::optional<Flow> flow;
  if (track.inverse_depth || track.riding > 0) {
    guess.level = 1;
    flow = follow_point(*image_, image, guess);
  }
  if (!flow) {
    guess.level = image.top_level();
    flow = follow_point(*image_, image, guess);
  }
  if (!flow) return std::nullopt;
  const double farthest = down ? std::max(0.0, down->dot(ray->homogeneous())) / kTracking.highest_camera_m
                               : kUsualInverseDepth / 3;
  const auto at_farthest = project(camera_, turned_ray + T_new_old.translation * farthest);
  const bool is_driving = at_farthest && T_new_old.translation.norm() > kTracking.driving_m;
  return Step{flow->to, is_driving ? Vector2d(*at_farthest - track.pixel) : Vector2d::Zero(), point.z(), *ray,
              to_ray(camera_, flow->to)};
}

void FeatureTracker::follow(std::shared_ptr<const Pyramid> image, const Pose& T_new_old,
                            const std::optional<Vector3d>& down) {
  std::vector<std::optional<Step>> steps(tracks_.size());
  worker_->share(steps.size(),
                 [&](std::size_t i) { steps[i] = step_of(tracks_[i], *image, T_new_old, down); });
  followed_.clear();
  flows_.clear();
  for (std::size_t i = 0; i < steps.size(); ++i) {
    const std::optional<Step>& step = steps[i];
    if (!step) continue;
    Track& track = tracks_[followed_.size()] = tracks_[i];
    notice_riding(track, step->to - track.pixel, step->least_flow);
    if (track.riding == 0 && step->to_ray) flows_.push_back({step->from_ray, *step->to_ray});
    track.pixel = step->to;
    track.awaits_stereo =
        !track.stereo_ray || steps.size() < kTracking.plenty || (track.id + images_) % 2 == 0;
    track.stereo_ray.reset();
    if (track.inverse_depth) *track.inverse_depth /= step->depth_ratio;
    followed_.emplace_back(track.id, track.pixel);
  }
  ++images_;
  tracks_.resize(followed_.size());
  image_ = std::move(image);
}

std::vector<Feature> FeatureTracker::features(double scale) const {
  std::vector<Feature> features;
  features.reserve(followed_.size());
  auto track = tracks_.begin();  // Both are in the order of their ids.
  for (const auto& [id, pixel] : followed_) {
    while (track != tracks_.end() && track->id < id) ++track;
    const Eigen::Vector2f at = ((pixel.array() + 0.5) * scale - 0.5).cast<float>();
    features.push_back({at.x(), at.y(), track != tracks_.end() && track->id == id && track->riding == 0});
  }
  return features;
}

void FeatureTracker::replenish() {
  start_tracks(kTracking.clear_corner);
  if (tracks_.size() < kTracking.too_few) start_tracks(kTracking.faint_corner);
  for (Track& track : tracks_) track.key_pixel = track.pixel;
}

void FeatureTracker::start_tracks(float weakest) {
  // Tracks crowd together behind a camera that looks back. The oldest come first, and stay.
  std::vector<int> counts(riding_votes_.size());
  std::erase_if(tracks_,
                [&](const Track& track) { return ++counts[cell_of(track.pixel)] > kTracking.most_per_cell; });
  std::vector<int> cells;
  for (int cell = 0; cell < static_cast<int>(counts.size()); ++cell) {
    if (counts[cell] == 0 && (!was_bare_[cell] || tracks_.size() < kTracking.plenty)) cells.push_back(cell);
    was_bare_[cell] = false;
  }
  std::vector<Corner> corners(cells.size());
  worker_->share(cells.size(), [&](std::size_t i) {
    const int left = std::max(cells[i] % columns_ * cell_px_, kMarginPx);
    const int top = std::max(cells[i] / columns_ * cell_px_, kMarginPx);
    const int width = std::min((cells[i] % columns_ + 1) * cell_px_, camera_.width - kMarginPx) - left;
    const int height = std::min((cells[i] / columns_ + 1) * cell_px_, camera_.height - kMarginPx) - top;
    if (width > 0 && height > 0) corners[i] = strongest_corner(image_->level(0), left, top, width, height);
  });
  for (std::size_t i = 0; i < cells.size(); ++i) {
    const Vector2d pixel(corners[i].x, corners[i].y);
    const auto is_near = [&](const Track& track) {
      return (track.pixel - pixel).squaredNorm() < square(kTracking.nearest_px);
    };
    was_bare_[cells[i]] = corners[i].strength < weakest;
    if (was_bare_[cells[i]] || std::any_of(tracks_.begin(), tracks_.end(), is_near)) continue;
    tracks_.push_back({next_id_++, pixel, pixel, std::nullopt, std::nullopt, is_masked(pixel) ? 1 : 0});
  }
}

void FeatureTracker::match_stereo(const Pyramid& image, const Camera& camera, const Pose& T_second_first) {
  const Matrix3d rotation = T_second_first.rotation.toRotationMatrix();
  worker_->share(tracks_.size(), [&](std::size_t i) {
    Track& track = tracks_[i];
    if (!std::exchange(track.awaits_stereo, false) || track.riding > 0) return;
    const auto ray = to_ray(camera_, track.pixel);
    if (!ray) return;
    const auto guess = track.inverse_depth
                           ? project(camera, rotation * ray->homogeneous() +
                                                 T_second_first.translation * *track.inverse_depth)
                           : best_guess(*image_, image, track.pixel,
                                        stereo_guesses(camera, T_second_first, *ray), kTracking.search_level);
    if (!guess) return;
    const Matrix2d warp = pixel_jacobian(camera, (rotation * ray->homogeneous()).hnormalized()) *
                          rotation.topLeftCorner<2, 2>() * pixel_jacobian(camera_, *ray).inverse();
    const auto flow = follow_point(*image_, image, {track.pixel, *guess, warp, 1});
    const auto second = flow ? to_ray(camera, flow->to) : std::nullopt;
    if (!second) return;
    const EpipolarFit fit = epipolar_fit(rotation, T_second_first.translation, {*ray, *second});
    if (fit.error() * camera.fx > kTracking.epipolar_px) return;
    track.stereo_ray = second;
    track.inverse_depth = std::max(fit.inverse_depth, 0.0);
  });
}

}  // namespace wayfix
