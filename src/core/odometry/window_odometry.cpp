#include "core/odometry/window_odometry.hpp"

#include <algorithm>
#include <utility>

#include "core/odometry/landmarks.hpp"
#include "core/odometry/rig_knowledge.hpp"
#include "core/odometry/window_parameters.hpp"

namespace wayfix {
namespace {

SlidingWindow first_window(const Calibration& calibration, const WindowStart& start,
                           const ReadyFrame& first) {
  constexpr double kFree = 1e3;
  WindowState state{start.rig, calibration.T_cam1_cam0, calibration.imu_noise};
  WindowFrame& frame = state.frames.emplace_back();
  frame.time_ns = first.time_ns;
  frame.shift_s = to_seconds(first.time_ns - first.stamp_ns);
  frame.jitter_sigma_s = first.jitter_sigma_s;
  frame.speed = first.speed;
  frame.state.T_world_body.rotation = frame_from(Vector3d::UnitX(), start.up_body).conjugate();
  frame.state.v_world = frame.state.T_world_body.rotation * start.velocity_body.value_or(Vector3d::Zero());
  frame.state.bias = start.bias;
  FrameVector sigmas = FrameVector::Constant(kFree);
  sigmas.segment<2>(FrameSlot::kAttitude).setConstant(kWindow.tilt_sigma_rad);
  sigmas.segment<3>(FrameSlot::kVelocity)
      .setConstant(start.speed_is_known
                       ? kWindow.speed_sigma_m_s + kWindow.speed_sigma_share * frame.state.v_world.norm()
                       : kWindow.unknown_speed_m_s);
  sigmas.segment<3>(FrameSlot::kGyroBias).setConstant(kWindow.gyro_bias_rad_s);
  sigmas.segment<3>(FrameSlot::kAccelBias).setConstant(kWindow.accel_bias_m_s2);
  return {std::move(state), rig_sigmas(calibration, start.with_imu) * start.rig_doubt, sigmas};
}

}  // namespace

WindowOdometry::WindowOdometry(const Calibration& calibration, const OdometryAids& aids, const ImuBuffer& imu,
                               FeatureTracker& tracker, RoadView& road_view, OdometryCounts& counts,
                               const WindowStart& start, const ReadyFrame& first)
    : calibration_(calibration),
      aids_(aids),
      imu_(imu),
      tracker_(tracker),
      road_view_(road_view),
      counts_(counts),
      nominal_(working_camera(calibration.cameras[0])),
      with_imu_(start.with_imu),
      awaits_imu_(start.awaits_imu),
      speed_is_known_(start.speed_is_known),
      began_scaled_(start.speed_is_known && start.has_scale),
      began_ns_(first.time_ns),
      inflation_(start.rig_doubt),
      barrel_doubt_(start.rig_doubt),
      held_height_variance_(start.with_imu && calibration.cameras.size() == 1 && !calibration.camera_height_m
                                ? square(kHeightSigma * start.rig_doubt)
                                : 0),
      sane_(start),
      starting_up_(start.up_body),
      window_(first_window(calibration, start, first)),
      latest_(window_.state().frames.front()),
      tracked_ns_(first.time_ns),
      sighted_ns_(first.time_ns),
      road_(aids.errors) {
  if (start.speed_is_known)
    sigmas_.speed_m_s = kWindow.speed_sigma_m_s + kWindow.speed_sigma_share * latest_.state.v_world.norm();
  aids_.road_plane = aids.road_plane && calibration.cameras.size() == 1;
  for (Track& track : tracker_.tracks()) {
    if (track.stereo_ray) continue;
    track.inverse_depth.reset();
    track.awaits_stereo = true;
  }
  make_keyframe(first);
}

FrameOutcome WindowOdometry::process(const ReadyFrame& frame) {
  track(frame);
  if (to_seconds(frame.time_ns - latest_.time_ns) < kWindow.solve_every_s) return {};

  WindowState& state = window_.state();
  WindowFrame& newest = state.frames.emplace_back(predicted_frame(frame));
  // A measured speed does what an IMU would: it makes the height worth estimating.
  if (newest.speed && !with_imu_ && !awaits_imu_ && aids_.road_plane && !calibration_.camera_height_m &&
      !std::exchange(has_speed_, true))
    window_.loosen(RigSlot::kHeight, square(kHeightSigma));
  gate_traffic();
  const KeyframeView view = view_since_keyframe(tracker_, expected_motion());
  newest.standing =
      aids_.vehicle_constraints && !newest.heading_cam && is_standing(view, latest_, newest, imu_, blind_);
  if (newest.standing) {
    drop_moving_tracks(tracker_.tracks());
  } else {
    place_by_vision(view);
  }
  match_stereo(frame);
  add_sightings(tracker_.tracks(), nominal_, state);
  state.holds_toe_in = calibration_.cameras.size() > 1 && is_equally_far(state.landmarks);
  const double span_before = span_in_heights();
  const bool is_well_predicted = newest.imu.measured && calibration_.cameras.size() > 1;
  window_.solve(state.frames.size() < kWindow.keyframes ? kWindow.starting_iterations
                : is_well_predicted                     ? kWindow.stereo_inertial_iterations
                                                        : kWindow.iterations,
                tracker_.worker());
  sigmas_ = window_.sigmas(up_body());
  const int fitting = review_tracks(tracker_.tracks(), state);
  tracker_.set_lens(corrected_lens(nominal_, state.rig));
  blind_ = fitting < kFewestSightings;
  // Without a second sensor, a few tracks fit any motion.
  if (fitting >= (scale_walk() == 0 ? 1 : has_scale() ? 2 : 4) * kFewestSightings || newest.heading_cam)
    sighted_ns_ = frame.time_ns;
  // A lone camera's direction also follows traffic, so there it takes the road to show a knock.
  const bool is_vouched = scale_walk() == 0 || road_.has_patches();
  if (aids_.vehicle_constraints && !blind_ && mounting_.watch(window_, up_body()) && is_vouched)
    ++counts_.knocks;

  if (mounting_.grips() && road_.has_patches())
    counts_.looks_aside =
        std::abs(
            (state.rig.T_body_cam.rotation.conjugate() * state.rig.R_body_vehicle * Vector3d::UnitX()).z()) <
        kWindow.aside_cosine;

  FrameOutcome outcome;
  if (!with_imu_ && calibration_.cameras.size() == 1 &&
      std::min(span_before, span_in_heights()) > kWindow.has_direction_m)
    outcome.growth = span_in_heights() / span_before;
  const bool is_keyframe = (view.parallax_px > kWindow.keyframe_parallax_px && !newest.standing) ||
                           newest.imu.duration_s > kWindow.keyframe_at_least_every_s ||
                           ((blind_ || (newest.heading_cam && !with_imu_)) && !newest.standing) ||
                           state.frames.size() == 2;
  has_streamed_ = has_streamed_ || (view.streaming_share > kWindow.crawling_share && !newest.standing);
  latest_ = newest;
  if (has_failed(view.tracks, fitting)) {
    outcome.next_start = sane_;
    outcome.next_start->follows_failure = true;
    ++counts_.restarts;
  } else if (const std::optional<double> speed_m_s = is_keyframe ? disputed_speed(view) : std::nullopt) {
    take_speed(*speed_m_s, outcome);
  }
  latest_ = newest;
  if (!is_keyframe || outcome.next_start) {
    window_.drop_newest();
    return outcome;
  }
  if (aids_.road_normal) hold_to_road_normal();
  if (view.T_now_key && with_imu_) outcome.camera_turn = -log_rotation(view.T_now_key->rotation);
  if (!blind_ && !with_imu_) outcome.camera_turn = log_rotation(last_stride().rotation);
  outcome.turn_from_ns = key_stamp_ns_;
  if (state.frames.size() > kWindow.keyframes) {
    outcome.T_left_oldest = camera_of(state.frames[1].state);
    if (!blind_) sane_ = carried_over();
  }
  make_keyframe(frame);
  return outcome;
}

bool WindowOdometry::weigh_height(double height_m, double sigma) {
  if (!with_imu_ && !has_speed_) return false;
  // A height that is still held moves as far as this measurement would move it, and is held there.
  const double variance = square(height_sigma());
  const double gain = variance / (variance + square(sigma));
  if (held_height_variance_ > variance / 2) {
    window_.loosen(RigSlot::kHeight, 1);
    window_.measure(RigSlot::kHeight,
                    std::lerp(window().rig.values[RigSlot::kHeight], std::log(height_m), gain),
                    kHeldHeightSigma);
    held_height_variance_ = (1 - gain) * variance;
  } else {
    window_.measure(RigSlot::kHeight, std::log(height_m), sigma);
  }
  return true;
}

double WindowOdometry::height_sigma() const {
  return std::sqrt(square(sigmas_.height) + held_height_variance_);
}

// A scale that is a guess is too far off for the Hessian to tell. An IMU finds it as the rig is learnt.
double WindowOdometry::scale_sigma() const {
  const double least = has_scale() ? 0 : kWindow.guessed_scale_sigma * (with_imu_ ? inflation_ : 1);
  return std::clamp(sigmas_.speed_m_s / std::max(latest_.state.v_world.norm(), kWindow.crawl_m_s), least,
                    kWindow.guessed_scale_sigma);
}

bool WindowOdometry::has_scale() const {
  return began_scaled_ || (calibration_.cameras.size() > 1 && latest_.time_ns > began_ns_) ||
         latest_.standing || latest_.speed || (road_.was_seen() && !awaits_imu_);
}

// A walk that is too slow shows as a miss of the road that lasts, and is raised by as much (Mehra, 1970).
double WindowOdometry::scale_walk() const {
  if (with_imu_ || calibration_.cameras.size() > 1) return 0;
  return std::hypot(aids_.errors.scale_walk, aids_.errors.walk_per_miss * road_.lasting_miss());
}

Pose WindowOdometry::camera_of(const FrameState& state) const {
  const Pose& T_body_cam = window().rig.T_body_cam;
  return (window().frames.front().state.T_world_body * T_body_cam).inverse() * state.T_world_body *
         T_body_cam;
}

WindowStart WindowOdometry::carried_over() const {
  const FrameState& state = latest_.state;
  return {.rig = window().rig,
          .bias = state.bias,
          .up_body = up_body(),
          .velocity_body = state.T_world_body.rotation.conjugate() * state.v_world,
          .speed_is_known = window().frames.size() > 2,
          .with_imu = with_imu_,
          .awaits_imu = awaits_imu_,
          .has_scale = has_scale()};
}

// Measures the road. Returns the true speed if the window's is too far from it for the solver to get there.
std::optional<double> WindowOdometry::disputed_speed(const KeyframeView& view) {
  const WindowFrame& newest = window().frames.back();
  if (!newest.standing && aids_.road_plane) {
    const std::optional<double> speed_m_s = road_.measure(tracker_, blind_ ? nullptr : key_image_.get(),
                                                          road_query(last_stride()), window_.state());
    // Until the IMU has told which way is up, the road may be another side, which slides by more slowly.
    if (speed_m_s && *speed_m_s < kWindow.fastest_m_s && !newest.speed &&
        (!awaits_imu_ || *speed_m_s > latest_.state.v_world.norm()))
      return speed_m_s;
  }
  return has_collapsed_scale(view) ? std::optional(view.usual_distance_m / newest.imu.duration_s)
                                   : std::nullopt;
}

// With no IMU nothing else in the window has a length, so it is rescaled, unless it has followed something
// else.
void WindowOdometry::take_speed(double speed_m_s, FrameOutcome& outcome) {
  const WindowFrame& newest = window().frames.back();
  const Vector3d stride = last_stride().translation;
  const Vector3d heading = newest.heading_cam.value_or(stride.normalized());
  const double growth = speed_m_s * newest.imu.duration_s / stride.norm();
  if (!with_imu_ && (!newest.heading_cam || growth < kWindow.largest_growth) &&
      stride.dot(heading) > std::cos(kWindow.direction_limit_rad) * stride.norm()) {
    outcome.growth *= growth;
    window_.rescale(growth);
    for (Track& track : tracker_.tracks()) {
      if (track.inverse_depth) *track.inverse_depth /= growth;
    }
    return;
  }
  WindowStart& start = outcome.next_start.emplace(carried_over());
  start.velocity_body = start.rig.T_body_cam.rotation * heading * speed_m_s;
  start.speed_is_known = true;
  start.has_scale = newest.road && !awaits_imu_;
  // A window that never had a scale has not failed, but has now begun.
  if (road_.was_seen()) ++counts_.restarts;
}

void WindowOdometry::hold_to_road_normal() {
  const std::optional<Vector3d> normal_cam = measure_road_normal(tracker_, calibration_.T_cam1_cam0);
  if (!normal_cam) return;
  WindowState& state = window_.state();
  WindowFrame& newest = state.frames.back();
  const Vector3d normal_body = state.rig.T_body_cam.rotation * *normal_cam;
  starting_up_ = normal_body;  // Better than the guess that the picture is upright.
  const Vector3d normal_world = newest.state.T_world_body.rotation * normal_body;
  Vector3d turned = Vector3d::Zero();
  double moved_m = last_stride().translation.norm();
  if (last_normal_ && last_normal_->first >= state.frames.front().id) {
    const Pose& T_world_last = state.frames[state.index_of(last_normal_->first)].state.T_world_body;
    turned = normal_world - T_world_last.rotation * last_normal_->second;
    moved_m = (newest.state.T_world_body.translation - T_world_last.translation).norm();
  } else {  // The road may have turned while it was out of sight.
    common_normal_ = {};
  }
  last_normal_ = {newest.id, normal_body};
  common_normal_.follow(normal_world, turned, moved_m);
  if (const std::optional<Vector3d> common = common_normal_.held()) newest.normals = {normal_body, *common};
}

void WindowOdometry::let_rig_wander(double dt) {
  for (const int slot : {RigSlot::kMount + 0, RigSlot::kMount + 1})
    window_.loosen(slot, square(kWindow.mount_walk_rad) * dt);
  if (const double walk = scale_walk(); walk > 0) window_.loosen_scale(square(walk) * dt);
  // Driving straight, a camera alone fits any focal length. The guess is let go only as it turns.
  const double turn_rate = latest_.turn_rate_body.norm();
  if (calibration_.lens_is_guess && !with_imu_ && turn_rate > kWindow.turning_rad_s) {
    const double share = inflation_ * (1 - std::exp(-turn_rate * dt / kWindow.lens_turn_rad));
    inflation_ -= share;
    window_.loosen(RigSlot::kFocal, 1e-12 + share * square(kFocalSigma));
    window_.loosen(RigSlot::kRadial, 1e-12 + share * square(kRadialSigma));
  }
  // A barrel lens makes the scene seem to slow down as it passes, so the radial term shows wherever the road
  // or an IMU holds the scale.
  if (calibration_.lens_is_guess && calibration_.cameras.size() == 1 && road_.is_in_view() &&
      !latest_.standing) {
    const double share = barrel_doubt_ * (1 - std::exp(-dt / kWindow.barrel_s));
    barrel_doubt_ -= share;
    window_.loosen(RigSlot::kRadial, 1e-12 + share * square(kWindow.barrel_sigma));
  }
  if (!with_imu_) return;
  const WindowFrame& oldest = window().frames.front();
  const double acceleration_m_s2 =
      (latest_.state.v_world - oldest.state.v_world).norm() / to_seconds(latest_.time_ns - oldest.time_ns);
  if (acceleration_m_s2 > kWindow.observable_m_s2 || latest_.speed) {
    const double share =
        latest_.speed ? 1 : 1 - std::exp(-acceleration_m_s2 * dt / kWindow.height_change_m_s);
    if (held_height_variance_ > 0) window_.loosen(RigSlot::kHeight, 1e-12 + share * held_height_variance_);
    held_height_variance_ *= 1 - share;
  }
  if (!latest_.standing) inflation_ *= std::exp(-dt / kWindow.inflation_s);
  window_.loosen(RigSlot::kTimeOffset,
                 square(kWindow.clock_walk_s + inflation_ * kWindow.inflated_timing_walk_s) * dt);
  if (calibration_.cameras.size() == 1)
    window_.loosen(RigSlot::kReadout, square(1e-6 + inflation_ * kWindow.inflated_timing_walk_s) * dt);
}

Preintegration WindowOdometry::integrate(const WindowFrame& from, std::int64_t to_ns,
                                         std::int64_t now_ns) const {
  Preintegration imu;
  if (with_imu_) return imu_.integrate(from.time_ns, to_ns, now_ns, from.state.bias);
  imu.duration_s = to_seconds(to_ns - from.time_ns);
  return imu;
}

FrameState WindowOdometry::state_at(std::int64_t time_ns, std::int64_t now_ns) const {
  Preintegration imu = integrate(latest_, time_ns, now_ns);
  if (!imu.measured) {
    const double lasting_s =
        imu.duration_s > 0 ? kWindow.turn_memory_s * (1 - std::exp(-imu.duration_s / kWindow.turn_memory_s))
                           : imu.duration_s;
    imu.delta.rotation = exp_rotation(latest_.turn_rate_body * lasting_s);
    imu.rotation_by_gyro.setZero();
  }
  return predict(latest_.state, imu);
}

Vector3d WindowOdometry::up_body() const {
  return with_imu_ ? latest_.state.T_world_body.rotation.conjugate() * Vector3d::UnitZ() : starting_up_;
}

void WindowOdometry::track(const ReadyFrame& frame) {
  if (!frame.cam0) {
    tracker_.tracks().clear();
    return;
  }
  const Pose& T_body_cam = window().rig.T_body_cam;
  const Pose T_world_old = state_at(tracked_ns_, frame.now_ns).T_world_body * T_body_cam;
  const Pose T_world_new = state_at(frame.time_ns, frame.now_ns).T_world_body * T_body_cam;
  tracker_.follow(frame.cam0, T_world_new.inverse() * T_world_old,
                  awaits_imu_ ? std::nullopt : std::optional(T_body_cam.rotation.conjugate() * -up_body()));
  if ((aids_.road_plane || aids_.lanes) && frame.time_ns > tracked_ns_) {
    const double interval_s = to_seconds(frame.time_ns - tracked_ns_);
    road_view_.look(tracker_, interval_s, T_body_cam.rotation.conjugate() * -up_body(), counts_.looks_aside);
    road_.add(road_view_.speed(), road_view_.ahead().value_or(Vector3d::UnitZ()), interval_s);
  }
  tracked_ns_ = frame.time_ns;
}

WindowFrame WindowOdometry::predicted_frame(const ReadyFrame& frame) const {
  const WindowFrame& key = window().frames.back();
  WindowFrame next;
  next.id = key.id + 1;
  next.time_ns = frame.time_ns;
  next.shift_s = to_seconds(frame.time_ns - frame.stamp_ns);
  next.jitter_sigma_s = frame.jitter_sigma_s;
  next.speed = frame.speed;
  next.heading_cam = road_.viewed_direction();
  next.on_wheels = mounting_.grips();
  next.imu = integrate(key, frame.time_ns, frame.now_ns);
  next.state = next.imu.measured ? predict(key.state, next.imu) : state_at(frame.time_ns, frame.now_ns);
  if (next.imu.measured) {
    const std::int64_t until_ns = std::min(frame.time_ns + kWindow.rate_span_ns / 2, frame.now_ns);
    const Preintegration around =
        imu_.integrate(until_ns - kWindow.rate_span_ns, until_ns, frame.now_ns, key.state.bias);
    next.turn_rate_body = log_rotation(around.delta.rotation) / around.duration_s;
  }
  return next;
}

double WindowOdometry::span_in_heights() const {
  return camera_of(window().frames.end()[-2].state).translation.norm() / height_m();
}

Pose WindowOdometry::last_stride() const {
  const WindowState& state = window();
  return state.camera_pose(state.frames[state.frames.size() - 2]).inverse() *
         state.camera_pose(state.frames.back());
}

RoadQuery WindowOdometry::road_query(const Pose& T_key_now) const {
  const Rig& rig = window().rig;
  return {T_key_now, rig.T_body_cam.rotation.conjugate() * up_body(), std::nullopt,
          rig.values[RigSlot::kReadout] / window().frames.back().imu.duration_s};
}

MotionGuess WindowOdometry::expected_motion() const {
  const WindowState& state = window();
  const WindowFrame& newest = state.frames.back();
  MotionGuess guess{last_stride().inverse()};
  // A lorry alongside may have most of the tracks, but it does not have the road.
  if (newest.heading_cam && aids_.traffic_gate && !newest.imu.measured) {
    guess.T_after_before.translation = -*newest.heading_cam;
    guess.direction_limit = kWindow.heading_limit_rad;
    return guess;
  }
  if ((state.frames.size() <= 3 && !speed_is_known_) || !aids_.traffic_gate ||
      (blind_ && !newest.imu.measured))
    return guess;
  if (newest.imu.measured && state.frames.size() > 3) guess.rotation_limit = kWindow.rotation_limit_rad;
  if (guess.T_after_before.translation.norm() > kWindow.has_direction_m)
    guess.direction_limit = kWindow.direction_limit_rad;
  return guess;
}

void WindowOdometry::gate_traffic() {
  if (!aids_.traffic_gate || !window().frames.back().imu.measured ||
      window().frames.size() < kWindow.keyframes)
    return;
  std::vector<Track>& tracks = tracker_.tracks();
  const std::vector<std::int64_t> against = tracks_against_imu(tracks, nominal_, window());
  const bool disputed = against.size() * 2 > tracks.size();
  gate_disputes_ = disputed ? gate_disputes_ + 1 : std::max(0, gate_disputes_ - 1);
  if (gate_disputes_ > kWindow.longest_dispute || tracks.size() - against.size() < kFewestSightings) return;
  counts_.gated_features += static_cast<std::int64_t>(std::erase_if(tracks, [&](const Track& track) {
    return std::binary_search(against.begin(), against.end(), track.id);
  }));
}

// How far the camera moved over the first stretch, where no depth is known yet.
double WindowOdometry::first_distance(const KeyframeView& view, const Pose& T_key_now) {
  WindowState& state = window_.state();
  WindowFrame& newest = state.frames.back();
  if (speed_is_known_) return newest.state.v_world.norm() * newest.imu.duration_s;
  if (newest.speed) return newest.speed->speed_m_s * newest.imu.duration_s;
  if (aids_.road_plane && key_image_ && view.parallax_px > 1) {
    newest.road = measure_road(tracker_, *key_image_, road_query(T_key_now));
  }
  return newest.road ? newest.road->heights * std::exp(state.rig.values[RigSlot::kHeight])
                     : view.usual_distance_m;
}

// Where the IMU cannot predict the newest frame, the tracks place it.
void WindowOdometry::place_by_vision(const KeyframeView& view) {
  WindowState& state = window_.state();
  WindowFrame& newest = state.frames.back();
  WindowFrame& key = state.frames[state.frames.size() - 2];
  const bool is_first = !has_moved_ && !key.standing;
  if (!view.T_now_key || (newest.imu.measured && !is_first)) return;
  has_moved_ = true;
  const double dt = newest.imu.duration_s;
  Pose T_key_now = view.T_now_key->inverse();
  const double predicted = newest.state.v_world.norm() * dt;
  const bool has_depth = view.distance_m && (!is_first || calibration_.cameras.size() > 1);
  T_key_now.translation *= has_depth  ? *view.distance_m
                           : is_first ? first_distance(view, T_key_now)
                                      : predicted;
  const Pose& T_world_key = key.state.T_world_body;
  newest.state.T_world_body = T_world_key * state.rig.T_body_cam * T_key_now * state.rig.T_body_cam.inverse();
  newest.state.v_world = (newest.state.T_world_body.translation - T_world_key.translation) / dt;
  if (!newest.imu.measured)
    newest.turn_rate_body =
        log_rotation(T_world_key.rotation.conjugate() * newest.state.T_world_body.rotation) / dt;
  if (!is_first) return;
  // Frames that saw nothing came at this speed too.
  for (std::size_t i = 0; i + 1 < state.frames.size(); ++i)
    state.frames[i].state.v_world = newest.state.v_world;
  for (std::size_t i = 1; i + 1 < state.frames.size(); ++i) {
    const Vector3d missed = state.frames[i - 1].state.T_world_body.translation +
                            newest.state.v_world * state.frames[i].imu.duration_s -
                            state.frames[i].state.T_world_body.translation;
    for (std::size_t k = i; k < state.frames.size(); ++k)
      state.frames[k].state.T_world_body.translation += missed;
  }
}

// A camera alone that pulls away from rest may settle on a world the size of a table, in which it never
// seems to drive. Until the road shows, a street's usual depth is the better guess.
bool WindowOdometry::has_collapsed_scale(const KeyframeView& view) const {
  const bool has_scale = with_imu_ || calibration_.cameras.size() > 1 || window().frames.back().speed ||
                         (road_.was_seen() && !awaits_imu_);
  return !has_scale && !window().frames.back().standing && view.streaming_share > kWindow.streaming_share &&
         last_stride().translation.norm() < kWindow.smallest_share * view.usual_distance_m;
}

bool WindowOdometry::has_failed(int tracks, int fitting) {
  // Traffic may hide the world for seconds, and the IMU bridges that. A start that does not fit is wrong.
  const int longest_misfit = window().frames.size() > kWindow.keyframes && window().frames.back().imu.measured
                                 ? kWindow.longest_bridged_misfit
                                 : kWindow.longest_misfit;
  const WindowState& state = window();
  const FrameState& newest = state.frames.back().state;
  const RigVector& rig = state.rig.values;
  misfits_ = tracks > 4 * kFewestSightings && fitting < kFewestSightings ? misfits_ + 1 : 0;
  const bool is_sane = newest.v_world.norm() < kWindow.fastest_m_s &&
                       newest.bias.gyro.norm() < kWindow.worst_gyro_bias_rad_s &&
                       newest.bias.accel.norm() < kWindow.worst_accel_bias_m_s2 &&
                       std::abs(rig[RigSlot::kTimeOffset]) < kWindow.worst_time_offset_s &&
                       std::abs(rig[RigSlot::kFocal]) < kWindow.worst_focal &&
                       std::abs(rig[RigSlot::kHeight]) < kWindow.worst_height;
  return !is_sane || misfits_ >= longest_misfit;
}

void WindowOdometry::match_stereo(const ReadyFrame& frame) {
  if (frame.cam1)
    tracker_.match_stereo(*frame.cam1, working_camera(calibration_.cameras[1]), calibration_.T_cam1_cam0);
}

void WindowOdometry::make_keyframe(const ReadyFrame& frame) {
  road_.begin_stride();
  key_image_ = frame.cam0;
  key_stamp_ns_ = frame.stamp_ns;
  tracker_.worker().both(
      [&] {
        if (window().frames.size() <= kWindow.keyframes) return;
        window_.marginalise_oldest();
        let_rig_wander(window().frames.back().imu.duration_s);
      },
      [&] {
        if (frame.cam0) tracker_.replenish();
      });
  if (!frame.cam0) return;
  match_stereo(frame);
  start_landmarks(tracker_.tracks(), nominal_, window_.state());
}

}  // namespace wayfix
