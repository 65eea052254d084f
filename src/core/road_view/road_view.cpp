#include "core/road_view/road_view.hpp"

#include <utility>

namespace wayfix {
namespace {

struct RoadViewParameters {
  /// The lines are sought this often. Between, the tracks follow the pitching.
  double seek_every_s = 0.09;
  /// A body pitches by this much about its usual attitude, and swings back within this time. What lasts for
  /// longer is a hill, on which the road turns with it.
  double pitch_sigma_rad = 0.007;
  double pitch_s = 0.6;
  /// The lines of neighbouring frames err alike, so each frame's variance counts this many times over.
  double shared_error = 3;
  /// The share of a pitch by which it is doubted.
  double pitch_doubt = 0.5;
  /// A motorcycle leans for the length of a bend.
  double roll_s = 8;
  /// A camera looks back if the scene has mostly streamed inwards for this long.
  double streaming_s = 10;
  /// A rate of turn is expected to last for this time.
  double turn_memory_s = 0.15;
};
constexpr RoadViewParameters kRoadView;

}  // namespace

std::optional<Vector3d> RoadView::ahead() const {
  const std::optional<Vector2d>& ray = vanishing_.ray();
  return ray ? std::optional<Vector3d>(ray->homogeneous().normalized()) : std::nullopt;
}

void RoadView::follow_horizon(const FeatureTracker& tracker, double interval_s, const Vector3d& down_cam) {
  const RoadViewParameters& model = kRoadView;
  const Vector2d down = down_cam.head<2>().normalized();
  const double kept = std::exp(-interval_s / model.pitch_s);
  pitch_rad_ = kept * pitch_rad_ - left_of(down).dot(turn_.turn.head<2>());
  pitch_variance_ = std::lerp(square(model.pitch_sigma_rad), pitch_variance_, square(kept));
  unsought_s_ += interval_s;
  if (unsought_s_ < model.seek_every_s) return;
  vanishing_.add(find_edges(*tracker.image(), tracker.camera()), turn_.flows, down,
                 std::min(unsought_s_, 2 * model.seek_every_s));
  unsought_s_ = 0;
  const auto [drop, variance] = vanishing_.last_drop();
  const double gain = pitch_variance_ / (pitch_variance_ + model.shared_error * variance);
  pitch_rad_ += gain * (drop - pitch_rad_);
  pitch_variance_ *= 1 - gain;
}

void RoadView::look(const FeatureTracker& tracker, double interval_s, const Vector3d& down_cam) {
  const Camera& camera = tracker.camera();
  turn_ = measure_turn(tracker.flows(), vanishing_.ray().value_or(Vector2d::Zero()), turn_rate_ * interval_s,
                       interval_s, camera.fx);
  turn_rate_ +=
      (1 - std::exp(-interval_s / kRoadView.turn_memory_s)) * (turn_.turn / interval_s - turn_rate_);
  follow_horizon(tracker, interval_s, down_cam);
  speed_.reset();
  const std::optional<Vector2d>& vanishing = vanishing_.ray();
  if (!vanishing) return;

  const Vector3d ahead_cam = vanishing->homogeneous().normalized();
  roll_rad_ = roll_rad_ * std::exp(-interval_s / kRoadView.roll_s) + ahead_cam.dot(turn_.turn);
  const Matrix3d R_cam_road = road_axes(*vanishing, exp_rotation(-roll_rad_ * ahead_cam) * down_cam);
  if (std::exchange(grid_finds_, vanishing_.finds()) != vanishing_.finds()) {
    grid_ = grid_for(camera, R_cam_road);
    speedometer_ = {};
    lines_ = {};
  }
  view_.sample(*tracker.image(), camera, R_cam_road, grid_);
  lines_.follow(view_, grid_, speedometer_.bonnet_rows(), interval_s);
  streaming_ +=
      (1 - std::exp(-interval_s / kRoadView.streaming_s)) * (turn_.outwards - turn_.inwards - streaming_);
  speed_ = speedometer_.measure(
      view_, grid_,
      {interval_s, R_cam_road.transpose() * turn_.turn, pitch_rad_,
       std::hypot(std::sqrt(pitch_variance_), kRoadView.pitch_doubt * pitch_rad_), streaming_ < 0});
}

}  // namespace wayfix
