#pragma once

#include "core/odometry/window_state.hpp"
#include "core/tracking/feature_tracker.hpp"

// Between the tracker's tracks and the window's landmarks. `nominal` is the lens that the window corrects.
namespace wayfix {

/// Adds the tracks' sightings in the newest frame.
void add_sightings(const std::vector<Track>& tracks, const Camera& nominal, WindowState& window);

/// Gives each track that has none a landmark, hosted by the newest frame.
void start_landmarks(const std::vector<Track>& tracks, const Camera& nominal, WindowState& window);

/// The traffic gate. With the newest frame where the IMU predicts it, the tracks whose known landmark
/// reprojects further off than the speed allows. RANSAC alone fails when traffic moves as one.
std::vector<std::int64_t> tracks_against_imu(const std::vector<Track>& tracks, const Camera& nominal,
                                             const WindowState& window);

/// After a solve: ends the tracks that do not fit, and gives the others their depth. Returns how many fit.
int review_tracks(std::vector<Track>& tracks, WindowState& window);

}  // namespace wayfix
