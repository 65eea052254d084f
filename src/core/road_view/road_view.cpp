#include "core/road_view/road_view.hpp"

#include <utility>

namespace wayfix {
namespace {

struct RoadViewParameters {
  /// The lines are sought this often. Between, the tracks follow the pitching.
  double seek_every_s = 0.09;
  /// A body pitches by this much about its usual attitude.
  double pitch_sigma_rad = 0.007;
  /// It swings back within this time. What lasts for longer is a hill, on which the road turns with it.
  double pitch_s = 0.6;
  /// The lines of neighbouring frames err alike, so each frame's variance counts this many times over.
  double shared_error = 3;
  /// The share of a pitch by which it is doubted.
  double pitch_doubt = 0.5;
  /// A motorcycle leans for the length of a bend.
  double roll_s = 8;
  /// A camera looks back if the scene has mostly streamed inwards for this long.
  double streaming_s = 10;
  /// A lorry that overtakes streams inwards too, so the road itself must not have come nearer for this long.
  double approach_s = 1.5;
  /// Or else this share of the whole scene must have streamed inwards, which is more than a lorry fills.
  double receding_share = 0.5;
  /// A rate of turn is expected to last for this time.
  double turn_memory_s = 0.15;
  /// The lines are followed this often, in which a lane change moves them by their own width.
  double follow_every_s = 0.06;
  /// In heights a second: the speed that stands in where none is measured and the scene streams.
  double usual_speed = 10;
  /// The scene streams if this share of its tracks do.
  double least_streaming = 0.2;
  /// A slower vehicle's turns are manoeuvres, and say little of the road.
  double steering_speed = 4;
  /// In heights a second: a vehicle that stands still has its lines judged, as if it crept.
  double least_speed = 0.01;
  /// A line is traced by so many points.
  int trace_points = 12;
  /// They begin at this share of the view's near edge: a picture's corners show nearer road than its middle.
  double nearest_traced = 0.8;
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

void RoadView::look(const FeatureTracker& tracker, double interval_s, const Vector3d& down_cam,
                    bool looks_aside) {
  if (looks_aside && vanishing_.ray()) *this = RoadView(jobs_);
  const Camera& camera = tracker.camera();
  turn_ = measure_turn(tracker.flows(), vanishing_.ray().value_or(Vector2d::Zero()), turn_rate_ * interval_s,
                       interval_s, camera.fx);
  turn_rate_ +=
      (1 - std::exp(-interval_s / kRoadView.turn_memory_s)) * (turn_.turn / interval_s - turn_rate_);
  if (!looks_aside) follow_horizon(tracker, interval_s, down_cam);
  speed_.reset();
  crossed_.reset();
  const std::optional<Vector2d>& vanishing = vanishing_.ray();
  if (!vanishing) return;

  const Vector3d ahead_cam = vanishing->homogeneous().normalized();
  roll_rad_ = roll_rad_ * std::exp(-interval_s / kRoadView.roll_s) + ahead_cam.dot(turn_.turn);
  R_cam_road_ = road_axes(*vanishing, exp_rotation(-roll_rad_ * ahead_cam) * down_cam);
  if (std::exchange(grid_finds_, vanishing_.finds()) != vanishing_.finds()) {
    grid_ = grid_for(camera, R_cam_road_);
    speedometer_ = {};
    lines_ = {};
    lane_ = {};
  }
  unfollowed_s_ += interval_s;
  if (!jobs_.speed && unfollowed_s_ < kRoadView.follow_every_s) return;
  view_.sample(*tracker.image(), camera, R_cam_road_, grid_);
  streaming_ +=
      (1 - std::exp(-interval_s / kRoadView.streaming_s)) * (turn_.outwards - turn_.inwards - streaming_);
  looked_s_ += interval_s;
  const bool has_only_receded =
      streaming_ < kRoadView.receding_share * std::expm1(-looked_s_ / kRoadView.streaming_s);
  if (jobs_.speed) {
    speed_ = speedometer_.measure(
        view_, grid_,
        {interval_s, R_cam_road_.transpose() * turn_.turn, pitch_rad_,
         std::hypot(std::sqrt(pitch_variance_), kRoadView.pitch_doubt * pitch_rad_),
         has_only_receded || (streaming_ < 0 && unapproached_s_ > kRoadView.approach_s)});
    const double speed = speed_ ? speed_->heights_per_s : 0;
    unapproached_s_ = speed > kRoadView.steering_speed ? 0 : unapproached_s_ + interval_s;
    if (std::abs(speed) > kRoadView.steering_speed) ahead_heights_ += speed * interval_s;
  }
  if (jobs_.lanes && unfollowed_s_ >= kRoadView.follow_every_s) follow_lines(std::exchange(unfollowed_s_, 0));
}

void RoadView::follow_lines(double interval_s) {
  const bool streams = turn_.outwards + turn_.inwards > kRoadView.least_streaming;
  const double speed = speed_ ? std::abs(speed_->heights_per_s) : streams ? kRoadView.usual_speed : 0;
  const double curvature = R_cam_road_.col(1).dot(turn_rate_) / std::max(speed, kRoadView.steering_speed);
  lines_.follow(view_, grid_, speedometer_.bonnet_rows(),
                {interval_s, std::max(speed, kRoadView.least_speed) * interval_s,
                 looks_back() ? -curvature : curvature, looks_back()});
  crossed_ = lane_.follow(lines_.lines(), interval_s);
  lines_.trust(lane_.ids());
}

std::vector<Vector3d> RoadView::trace(const PaintedLine& line) const {
  const double nearest = kRoadView.nearest_traced * grid_.ahead(speedometer_.bonnet_rows());
  std::vector<Vector3d> points;
  for (int i = 0; i < kRoadView.trace_points; ++i) {
    const double ahead =
        nearest * std::pow(grid_.ahead(RoadGrid::kRows) / nearest, i / (kRoadView.trace_points - 1.0));
    points.emplace_back(R_cam_road_ * Vector3d(lines_.shape().right(line.place, ahead), 1, ahead));
  }
  return points;
}

}  // namespace wayfix
