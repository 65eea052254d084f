#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "core/geometry/camera_model.hpp"
#include "core/tracking/pyramid.hpp"
#include "core/tracking/worker_thread.hpp"
#include "wayfix/estimate.hpp"

namespace wayfix {

/// Where nothing is known of a point's distance, 25 m is a street's usual.
inline constexpr double kUsualInverseDepth = 0.04;

/// No corner is sought this near the edge, where a patch would not fit.
inline constexpr int kMarginPx = 8;

struct Track {
  std::int64_t id = 0;
  Vector2d pixel;
  /// Where it was at the last keyframe.
  Vector2d key_pixel;
  /// In the current view, to predict the flow with.
  std::optional<double> inverse_depth;
  /// Its ray in the second camera, for the current frame.
  std::optional<Vector2d> stereo_ray;
  /// Above zero for what rides with the camera: a bonnet, a dashboard, a burnt-in time stamp.
  int riding = 0;
  /// Since it last moved: its flow, and the least flow that a point of the world would have had.
  Vector2d idle_flow = Vector2d::Zero();
  Vector2d owed_flow = Vector2d::Zero();
  /// It is to be looked for in the second camera's current image.
  bool awaits_stereo = true;
};

/// A track's way from the last image to the current one, in rays.
struct TrackFlow {
  Vector2d before;
  Vector2d after;
};

/// Corners followed from frame to frame, spread over a grid. Pixels are those of the working size.
/// The corners are Shi and Tomasi's (1994), and the flow is Lucas and Kanade's on a pyramid (Bouguet, 2000):
///
///     shift = argmin sum (gain * new(x + shift) + offset - old(warp x))^2
///
class FeatureTracker {
 public:
  explicit FeatureTracker(const Camera& camera, bool has_worker = false);

  /// Follows the tracks into a new image, starting from where the predicted motion takes them.
  /// `down` is the vertical in the camera's frame, where it is known.
  void follow(std::shared_ptr<const Pyramid> image, const Pose& T_new_old,
              const std::optional<Vector3d>& down);
  /// Starts tracks in the empty cells, and makes the current frame the keyframe.
  void replenish();
  /// Looks for each track that `awaits_stereo` in the second camera's image.
  void match_stereo(const Pyramid& image, const Camera& camera, const Pose& T_second_first);

  std::vector<Track>& tracks() { return tracks_; }
  [[nodiscard]] const std::vector<Track>& tracks() const { return tracks_; }
  [[nodiscard]] const std::shared_ptr<const Pyramid>& image() const { return image_; }
  /// What was followed into the current image, and whether it has been dropped since. `scale` multiplies the
  /// pixels.
  [[nodiscard]] std::vector<Feature> features(double scale) const;
  /// Of the tracks that do not ride with the camera.
  [[nodiscard]] const std::vector<TrackFlow>& flows() const { return flows_; }
  [[nodiscard]] WorkerThread& worker() const { return *worker_; }
  [[nodiscard]] const Camera& camera() const { return camera_; }
  void set_lens(const Camera& camera) { camera_ = camera; }
  /// Whether that part of the image has been seen to ride with the camera.
  [[nodiscard]] bool is_masked(const Vector2d& pixel) const;

 private:
  struct Step {
    Vector2d to;
    /// The least that a point of the world would have flowed.
    Vector2d least_flow;
    double depth_ratio = 1;
    Vector2d from_ray;
    std::optional<Vector2d> to_ray;
  };

  [[nodiscard]] std::optional<Step> step_of(const Track& track, const Pyramid& image, const Pose& T_new_old,
                                            const std::optional<Vector3d>& down) const;
  void notice_riding(Track& track, const Vector2d& flow, const Vector2d& least_flow);
  void start_tracks(float weakest);
  [[nodiscard]] int cell_of(const Vector2d& pixel) const;

  std::unique_ptr<WorkerThread> worker_;
  Camera camera_;
  int cell_px_;
  int columns_;
  std::vector<int> riding_votes_;
  std::vector<bool> was_bare_;
  std::shared_ptr<const Pyramid> image_;
  std::vector<Track> tracks_;
  std::vector<std::pair<std::int64_t, Vector2d>> followed_;
  std::vector<TrackFlow> flows_;
  std::int64_t next_id_ = 0;
  std::int64_t images_ = 0;
};

}  // namespace wayfix
