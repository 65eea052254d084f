#include "io/recordings/imu_conventions.hpp"

#include <fmt/format.h>
#include <algorithm>

#include "core/geometry/rotation.hpp"
#include "core/integrity/findings.hpp"
#include "io/recordings/manoeuvres.hpp"

namespace wayfix {
namespace {

struct ConventionParameters {
  /// A live sensor's noise changes its last digit within this long.
  double dead_s = 10;
  /// The log-odds against chance from which a fit is certain.
  double certain = 10;
  /// Forward, left and up must span at least this share of a cube to have a handedness.
  double least_volume = 0.6;
  /// A gyro whose turns are off by this factor is in another unit or range.
  double wrong_gain = 1.5;
  /// About gravity it must explain this share of what it does about its best axis.
  double upright_share = 0.3;
};
constexpr ConventionParameters kConventions;

void note_imu(Recording& recording, const std::string& what) {
  const TimeSpan span{recording.imu.front().timestamp_ns, recording.imu.back().timestamp_ns};
  recording.warnings.note(finding_of("imu_unusable", span, span.from_ns, what));
}

void leave_out_imu(Recording& recording, const std::string& why) {
  note_imu(recording, why + " The IMU was left out.");
  recording.imu.clear();
}

}  // namespace

void leave_out_dead_imu(Recording& recording) {
  const std::vector<ImuSample>& imu = recording.imu;
  if (imu.empty() || to_seconds(imu.back().timestamp_ns - imu.front().timestamp_ns) < kConventions.dead_s ||
      (recording.gnss.empty() && recording.cameras.empty() && recording.odometry.empty()))
    return;
  const auto is_dead = [&](Vector3d ImuSample::*reading) {
    return std::all_of(imu.begin(), imu.end(),
                       [&](const ImuSample& one) { return one.*reading == imu[0].*reading; });
  };
  if (is_dead(&ImuSample::gyro_rad_s))
    return leave_out_imu(recording, "the gyro's reading never changes, so there is no gyro.");
  if (is_dead(&ImuSample::accel_m_s2))
    leave_out_imu(recording, "the accelerometer's reading never changes, so there is no accelerometer.");
}

void check_imu_conventions(Recording& recording) {
  if (recording.imu.empty()) return;
  const std::vector<Manoeuvre> manoeuvres = manoeuvres_of(recording.gnss);
  const std::vector<Channel> channels = channels_of(recording.imu);
  const ChannelFit turn = fit_channel(manoeuvres, channels[0], 0);
  const ChannelFit forward = fit_channel(manoeuvres, channels[1], 0);
  const ChannelFit left = fit_channel(manoeuvres, channels[2], 0);
  const ChannelFit upright = fit_channel(manoeuvres, turn_about_gravity(recording.imu), 0);
  Vector3d up = Vector3d::Zero();
  for (const ImuSample& sample : recording.imu) up += sample.accel_m_s2;
  const double volume = forward.axis.cross(left.axis).dot(up.normalized());
  if (turn.evidence < kConventions.certain) return;
  if (upright.explained < kConventions.upright_share * turn.explained)
    return leave_out_imu(recording,
                         "the gyro turns with the track about another axis than the one along which the "
                         "accelerometer reads gravity.");
  if (upright.evidence < kConventions.certain) return;
  // Noise in the gyro lowers the gain, by at most the share that is not explained.
  if (upright.gain > kConventions.wrong_gain ||
      upright.gain / upright.explained < 1 / kConventions.wrong_gain)
    return leave_out_imu(recording,
                         fmt::format("the gyro reads {:.2g} times the track's turns.", 1 / upright.gain));

  // An accelerometer with the wrong sign is left-handed, and also turns gravity over for the gyro.
  const bool knows_hand = std::min(forward.evidence, left.evidence) > kConventions.certain &&
                          std::abs(volume) > kConventions.least_volume;
  const bool turns_wrongly = upright.axis.x() < 0;
  if (!knows_hand) {
    if (turns_wrongly)
      leave_out_imu(recording,
                    "the gyro or the accelerometer has the wrong sign, and the drive does not show which.");
    return;
  }
  const bool flips_accel = volume < 0;
  const bool flips_gyro = turns_wrongly != flips_accel;
  if (!flips_accel && !flips_gyro) return;
  for (ImuSample& sample : recording.imu) {
    if (flips_accel) sample.accel_m_s2 = -sample.accel_m_s2;
    if (flips_gyro) sample.gyro_rad_s = -sample.gyro_rad_s;
  }
  note_imu(recording, std::string(!flips_gyro   ? "the accelerometer has the wrong sign, as iOS gives it"
                                  : flips_accel ? "the IMU's axes are left-handed"
                                                : "the gyro has the wrong sign") +
                          ", by the track's motion. That was corrected.");
}

}  // namespace wayfix
