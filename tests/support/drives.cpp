#include "support/drives.hpp"

#include "core/roads/tiles.hpp"
#include "io/recordings/replay.hpp"

namespace wayfix {

Trajectory truth_of(const Carried& body) {
  const LocalFrame frame(body.route.origin);
  Trajectory truth;
  for (int i = 0; i <= 20 * body.drive.duration_s(); ++i) {
    const Pose pose = body.at(i / 20.0);
    truth.track.push_back({body.clock_ns(i / 20.0), frame.to_geodetic(pose.translation), pose.rotation});
  }
  return truth;
}

BlindDrive::BlindDrive(Route given, const Quaterniond& R_vehicle_body, std::uint64_t seed)
    : route(std::move(given)), drive(route), body{route, drive, {R_vehicle_body, Drive::windscreen()}} {
  recording.imu = simulate_imu(body, 100, seed);
  recording.gnss = simulate_gnss(body, false, seed);
  options.fusion_thread = false;
  if (!route.roads.empty()) options.roads = std::make_shared<TiledRoads>(route.roads);
}

void BlindDrive::add_odometry(double units_per_metre) {
  options.external_odometry = units_per_metre == 1 ? ExternalOdometry::kMetric : ExternalOdometry::kUnscaled;
  Pose pose;
  for (int i = 0; i < 10 * drive.duration_s(); ++i) {
    recording.odometry.push_back({body.clock_ns(i / 10.0), pose});
    const Pose step = body.at(i / 10.0).inverse() * body.at((i + 1) / 10.0);
    pose = pose * Pose{step.rotation * yaw_rotation(2e-5), step.translation * 1.01 * units_per_metre};
  }
}

void BlindDrive::alter_fixes(double from_s, double to_s, const std::optional<Vector3d>& offset_m) {
  const auto is_chosen = [&](const GnssFix& fix) {
    return fix.timestamp_ns >= body.clock_ns(from_s) && fix.timestamp_ns < body.clock_ns(to_s);
  };
  if (!offset_m) std::erase_if(recording.gnss, is_chosen);
  for (GnssFix& fix : recording.gnss) {
    if (offset_m && is_chosen(fix)) fix.position = moved(fix.position, *offset_m);
  }
}

Localised BlindDrive::run() const {
  Localizer localizer(options);
  Warnings warnings;
  replay(recording, localizer, false, warnings);
  Hindsight hindsight = localizer.finish();
  return {localizer.poll(), std::move(hindsight)};
}

Evaluation BlindDrive::errors(const std::vector<Estimate>& rows, double after_s) const {
  return evaluate(truth_of(body), trajectory_of(rows), after_s).value();
}

double BlindDrive::rmse(const std::vector<Estimate>& rows, double after_s) const {
  return errors(rows, after_s).unaligned.value().rmse_m;
}

}  // namespace wayfix
