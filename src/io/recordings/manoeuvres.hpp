#pragma once

#include <span>
#include <vector>

#include "io/support/sensor_log.hpp"

// What sensors in one vehicle have in common: how its speed and its heading change. Each is the second
// difference, over a few seconds, of a distance or of the integral of a heading, so all are smoothed alike.

namespace wayfix {

/// By the fixes.
struct Manoeuvre {
  std::int64_t timestamp_ns = 0;
  double speed_m_s = 0;
  double faster_m_s = 0;
  /// To the left. It is empty where the vehicle is too slow to have a course.
  std::optional<double> turn_rad;
};

/// At most a few hundred, spread over the time in which the vehicle moves.
std::vector<Manoeuvre> manoeuvres_of(std::span<const GnssFix> fixes);

/// What of a manoeuvre a sensor feels.
enum class Felt {
  kSpeedChange,
  kSidewaysPush,  ///< The turn times the speed.
  kTurn,
};

/// By a sensor, ten times a second, along its own axes.
struct Channel {
  Felt felt = Felt::kTurn;
  std::vector<AxesSample> changes;
};

/// The turn by the gyro, and the change of speed and the sideways push by the accelerometer, in this order.
std::vector<Channel> channels_of(const std::vector<ImuSample>& imu);
std::vector<Channel> channels_of(const std::vector<PoseSample>& odometry);
std::vector<Channel> channels_of(const std::vector<SpeedSample>& wheels);
/// The gyro's turn about the direction in which the accelerometer reads gravity.
Channel turn_about_gravity(const std::vector<ImuSample>& imu);

/// The least-squares fit of what the fixes show to a channel's axes, which needs to know no convention.
struct ChannelFit {
  /// The log-likelihood ratio against an unrelated motion; never negative.
  double evidence = 0;
  /// The share of the variance that it explains.
  double explained = 0;
  /// The direction in which the sensor feels it.
  Eigen::Vector3d axis = Eigen::Vector3d::Zero();
  /// What the fixes show for each unit along that axis.
  double gain = 0;
};

/// The fixes' clock is taken to be `offset_ns` ahead of the channel's.
ChannelFit fit_channel(std::span<const Manoeuvre> manoeuvres, const Channel& channel, std::int64_t offset_ns);

}  // namespace wayfix
