#pragma once

namespace wayfix {

/// How far the cameras are believed. The window's own covariance gives the shape of their errors. It takes
/// the tracks' errors for independent, which they are not, so each part has a factor. These are given at run
/// time, and `bench/fit camera.` fitted them to 23 real clips.
struct CameraErrors {
  /// Of the window's sigma of the speed.
  double speed_factor = 0.956;
  /// Of its sigma of the velocity across the body, as a walk of the position per square root of a second.
  double side_factor = 1.25;
  /// Of its sigma of the turn.
  double turn_factor = 3.35;
  /// The scale of a single camera with no IMU walks by this much per square root of a second, as the tracks
  /// slide and traffic passes for the world.
  double scale_walk = 0.078;
  /// That walk grows by this many times the share by which the window has lately missed the road's speed.
  double walk_per_miss = 1.32;
  /// The view from above errs alike for about this long, so a shorter stride's sigma is widened to match.
  double view_error_s = 0.319;
  /// Over crests and in bends its horizon is wrong, and its speed swings as no vehicle's can. Its sigma is at
  /// least this many such swings.
  double swing_factor = 1.93;
};

}  // namespace wayfix
