#include "core/odometry/landmarks.hpp"

#include <algorithm>

#include "core/odometry/reprojection.hpp"

namespace wayfix {
namespace {

struct LandmarkParameters {
  /// The error of a track on real video.
  double pixel_sigma_px = 0.5;
  /// The share of its variance that each further step of optical flow adds.
  double drift_per_frame = 0.3;
  /// A first depth is held to its guess with a sigma of 0.1 per metre.
  double guess_information = 100;
  /// It is no nearer than the bonnet's end.
  double nearest_inverse_depth = 0.5;
  /// The traffic gate, at rest.
  double gate_px = 2;
  /// The IMU's prediction errs by more with the distance driven.
  double gate_px_per_m_s = 0.25;
  /// A sighting that misses by more after the solve ends its track. One good one in twenty does.
  double worst_sigmas = 2.5;
};
constexpr LandmarkParameters kLandmarks;

std::optional<Sighting> sighting_of(const Track& track, const Camera& nominal, std::int64_t frame_id) {
  const auto ray = to_ray(nominal, track.pixel);
  if (!ray || track.riding > 0) return std::nullopt;
  const double pixels_per_ray = std::sqrt(pixel_jacobian(nominal, *ray).determinant());
  return Sighting{frame_id, *ray, (track.pixel.y() + 0.5) / nominal.height - 0.5,
                  pixels_per_ray / kLandmarks.pixel_sigma_px};
}

void add_stereo(const Track& track, Sighting sighting, Landmark& landmark) {
  if (!track.stereo_ray) return;
  sighting.ray = *track.stereo_ray;
  sighting.second_camera = true;
  landmark.sightings.push_back(sighting);
}

// The residual is nearly linear in the inverse depth, so a few Newton steps do.
void triangulate(Landmark& landmark, const WindowCameras& cameras) {
  for (int i = 0; i < 3; ++i) {
    const auto error = cameras.reproject(landmark, landmark.sightings.back());
    if (!error) return;
    const double step = error->by_inverse_depth.dot(error->residual) /
                        (error->by_inverse_depth.squaredNorm() + kLandmarks.guess_information);
    landmark.inverse_depth = std::clamp(landmark.inverse_depth - step, 0.0, kLandmarks.nearest_inverse_depth);
  }
}

}  // namespace

void add_sightings(const std::vector<Track>& tracks, const Camera& nominal, WindowState& window) {
  const WindowCameras cameras(window);
  for (const Track& track : tracks) {
    const auto found = window.landmarks.find(track.id);
    auto sighting = sighting_of(track, nominal, window.frames.back().id);
    if (found == window.landmarks.end() || !sighting) continue;
    Landmark& landmark = found->second;
    sighting->weight /=
        std::sqrt(1 + kLandmarks.drift_per_frame *
                          static_cast<double>(sighting->frame_id - landmark.host.frame_id - 1));
    landmark.sightings.push_back(*sighting);
    if (landmark.sightings.size() == 1) triangulate(landmark, cameras);
    add_stereo(track, *sighting, landmark);
  }
}

void start_landmarks(const std::vector<Track>& tracks, const Camera& nominal, WindowState& window) {
  for (const Track& track : tracks) {
    if (window.landmarks.contains(track.id)) continue;
    const auto host = sighting_of(track, nominal, window.frames.back().id);
    if (!host) continue;
    Landmark& landmark =
        window.landmarks[track.id] = {*host, track.inverse_depth.value_or(kUsualInverseDepth), {}};
    add_stereo(track, *host, landmark);
  }
}

std::vector<std::int64_t> tracks_against_imu(const std::vector<Track>& tracks, const Camera& nominal,
                                             const WindowState& window) {
  const WindowCameras cameras(window);
  const double limit =
      (kLandmarks.gate_px + kLandmarks.gate_px_per_m_s * window.frames.back().state.v_world.norm()) /
      kLandmarks.pixel_sigma_px;
  std::vector<std::int64_t> against;
  for (const Track& track : tracks) {
    const auto found = window.landmarks.find(track.id);
    const auto sighting = sighting_of(track, nominal, window.frames.back().id);
    if (found == window.landmarks.end() || !sighting || found->second.sightings.empty()) continue;
    const auto error = cameras.reproject(found->second, *sighting);
    if (!error || error->residual.norm() > limit) against.push_back(track.id);
  }
  return against;
}

int review_tracks(std::vector<Track>& tracks, WindowState& window) {
  const WindowCameras cameras(window);
  const std::int64_t newest = window.frames.back().id;
  int fitting = 0;
  std::vector<Track> kept;
  for (Track& track : tracks) {
    if (const auto found = window.landmarks.find(track.id); found != window.landmarks.end()) {
      Landmark& landmark = found->second;
      const auto misfits = [&](const Sighting& sighting) {
        if (sighting.frame_id != newest) return false;
        const auto error = cameras.reproject(landmark, sighting);
        return !error || error->residual.norm() > kLandmarks.worst_sigmas;
      };
      if (std::erase_if(landmark.sightings, misfits) > 0) continue;
      if (!landmark.sightings.empty() && landmark.sightings.back().frame_id == newest) {
        track.inverse_depth = std::max(0.0, cameras.inverse_depth_in(landmark, window.frames.size() - 1));
        ++fitting;
      }
    }
    kept.push_back(track);
  }
  tracks = std::move(kept);
  return fitting;
}

}  // namespace wayfix
