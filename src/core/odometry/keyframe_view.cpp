#include "core/odometry/keyframe_view.hpp"

#include "core/geometry/statistics.hpp"

namespace wayfix {
namespace {

struct KeyframeViewParameters {
  /// An idling engine shakes the image by less.
  double still_px = 0.7;
  /// RANSAC's inliers lie within three sigmas of a track.
  double tolerance_px = 1.5;
  /// Three times as many as fix a motion.
  int fewest_tracks = 15;
  /// The cosine within which a motion is ahead: 32 degrees, as far as a camera that films the road is turned.
  double ahead_cosine = 0.85;
  /// A track of known depth measures the distance if its ray moves by this much for each metre: about two
  /// pixels.
  double least_flow_per_m = 0.003;
};
constexpr KeyframeViewParameters kKeyframeView;

}  // namespace

KeyframeView view_since_keyframe(FeatureTracker& tracker, const MotionGuess& guess) {
  const Camera& camera = tracker.camera();
  std::vector<Track>& tracks = tracker.tracks();
  std::vector<RayPair> pairs;
  std::vector<Track*> paired;
  KeyframeView view;
  for (Track& track : tracks) {
    const auto before = to_ray(camera, track.key_pixel);
    const auto after = to_ray(camera, track.pixel);
    if (track.riding > 0 || !before || !after) continue;
    pairs.push_back({*before, *after});
    paired.push_back(&track);
    view.still_share += (track.pixel - track.key_pixel).norm() < kKeyframeView.still_px ? 1 : 0;
  }
  view.tracks = static_cast<int>(pairs.size());
  view.still_share /= std::max(view.tracks, 1);
  if (view.tracks < kKeyframeView.fewest_tracks) return view;

  const TwoView two_view = estimate_two_view(pairs, guess, kKeyframeView.tolerance_px / camera.fx);
  const Pose T_key_now = two_view.T_after_before.inverse();
  const Matrix3d rotation = T_key_now.rotation.toRotationMatrix();
  std::vector<double> parallaxes;
  std::vector<double> inverse_depths;
  std::vector<double> distances;
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    if (!two_view.inliers[i]) {
      paired[i]->id = -1;
      continue;
    }
    const EpipolarFit fit = epipolar_fit(rotation, T_key_now.translation, {pairs[i].after, pairs[i].before});
    parallaxes.push_back(fit.along * camera.fx);
    if (T_key_now.translation.z() > kKeyframeView.ahead_cosine && parallaxes.back() > kKeyframeView.still_px)
      view.streaming_share += 1.0 / view.tracks;
    inverse_depths.push_back(fit.inverse_depth);
    const double known = paired[i]->inverse_depth.value_or(0);
    if (known * fit.leverage > kKeyframeView.least_flow_per_m) distances.push_back(fit.inverse_depth / known);
  }
  std::erase_if(tracks, [](const Track& track) { return track.id < 0; });
  if (two_view.inlier_count < kKeyframeView.fewest_tracks) return view;
  view.T_now_key = two_view.T_after_before;
  view.parallax_px = median(parallaxes);
  // The nearer quarter, at half the usual depth: over half of the tracks may be a bonnet not yet masked.
  view.usual_distance_m = std::max(0.0, quantile(inverse_depths, 0.75) / (2 * kUsualInverseDepth));
  if (distances.size() >= kKeyframeView.fewest_tracks) view.distance_m = std::max(0.0, median(distances));
  return view;
}

void drop_moving_tracks(std::vector<Track>& tracks) {
  std::erase_if(tracks, [](const Track& track) {
    return (track.pixel - track.key_pixel).norm() > 2 * kKeyframeView.still_px;
  });
}

}  // namespace wayfix
