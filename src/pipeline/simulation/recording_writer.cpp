#include "pipeline/simulation/recording_writer.hpp"

#include <fmt/format.h>

#include <thread>

#include "io/calibration/calibration_yaml.hpp"
#include "io/support/in_parallel.hpp"
#include "pipeline/simulation/motorway.hpp"
#include "pipeline/simulation/rough_road.hpp"

namespace wayfix {
namespace {

std::string cells(const Vector3d& v) {
  return fmt::format("{:.6f},{:.6f},{:.6f}", v.x(), v.y(), v.z());
}
std::string cells(const Geodetic& place) {
  return fmt::format("{:.9f},{:.9f},{:.3f}", place.latitude_deg, place.longitude_deg, place.altitude_m);
}

std::string gnss_csv(const std::vector<GnssFix>& fixes) {
  std::string text =
      "#timestamp [ns],latitude [deg],longitude [deg],altitude [m],horizontal_accuracy [m],vertical_accuracy "
      "[m],speed [m s^-1],bearing [deg]\n";
  for (const GnssFix& fix : fixes) {
    text += fmt::format("{},{},{:.2f},{:.2f},{:.2f},{:.1f}\n", fix.timestamp_ns, cells(fix.position),
                        fix.horizontal_accuracy_m.value_or(0), fix.vertical_accuracy_m.value_or(0),
                        fix.speed_m_s.value_or(-1), fix.bearing_deg.value_or(-1));
  }
  return text;
}

std::string truth_csv(const Carried& body) {
  constexpr double kStepS = 0.05;
  const LocalFrame frame(body.route.origin);
  std::string text = "timestamp_ns,latitude,longitude,altitude,qw,qx,qy,qz\n";
  for (int i = 0; i * kStepS <= body.drive.duration_s(); ++i) {
    const Pose pose = body.at(i * kStepS);
    const Quaterniond q = exp_rotation(frame_transport(body.route.origin, pose.translation)) * pose.rotation;
    text += fmt::format("{},{},{:.6f},{}\n", body.clock_ns(i * kStepS),
                        cells(frame.to_geodetic(pose.translation)), q.w(), cells(q.vec()));
  }
  return text;
}

std::string lane_truth(const Carried& body) {
  constexpr double kStepS = 0.05;
  std::string text = "timestamp_ns,lane,lanes\n";
  for (int i = 0; i * kStepS <= body.drive.duration_s(); ++i) {
    const auto [lane, lanes] = true_lane(body.drive, i * kStepS);
    text += fmt::format("{},{},{}\n", body.clock_ns(i * kStepS), lane, lanes);
  }
  return text;
}

std::string damage_truth(const WornRoad& road, const Carried& body) {
  const LocalFrame frame(body.route.origin);
  std::string text = "along_m,latitude,longitude,altitude,depth_mm,area_cm2\n";
  for (const WornRoad::Pothole& hole : road.potholes()) {
    text += fmt::format("{:.2f},{},{:.1f},{:.0f}\n", hole.centre.x(),
                        cells(frame.to_geodetic(road.world_point(hole.centre))), 1e3 * hole.depth_m,
                        1e4 * kPi * hole.radii_m.prod());
  }
  return text;
}

Path write_sensor(OutputFiles& files, const std::string& name, const std::string& text) {
  Path folder = files.stage(name);
  std::filesystem::create_directory(folder);
  write_file(folder / "data.csv", text);
  return folder;
}

void write_frames(const Simulation& simulation, int threads, OutputFiles& files,
                  const std::function<void(double)>& on_progress) {
  const int quality = is_dashcam(simulation.rig()) ? 35 : 85;  // A dashcam spares its card.
  const int count = simulation.frame_count();
  std::string index = "#timestamp [ns],filename\n";
  for (int frame = 0; frame < count; ++frame)
    index += fmt::format("{0},{0}.jpg\n", simulation.frame_stamp_ns(frame));
  std::vector<Path> folders;
  for (std::size_t camera = 0; camera < simulation.true_calibration().cameras.size(); ++camera) {
    std::filesystem::create_directory(
        folders.emplace_back(write_sensor(files, fmt::format("cam{}", camera), index) / "data"));
  }
  if (folders.size() == 1) files.withdraw("cam1");
  const std::thread::id caller = std::this_thread::get_id();
  in_parallel(count, threads, [&](std::size_t own) {
    const auto frame = static_cast<int>(own);
    for (std::size_t camera = 0; camera < folders.size(); ++camera) {
      write_file(folders[camera] / fmt::format("{}.jpg", simulation.frame_stamp_ns(frame)),
                 encode_jpeg(simulation.render(frame, camera), quality));
    }
    if (std::this_thread::get_id() == caller) on_progress(static_cast<double>(frame) / count);
  });
}

}  // namespace

void write_recording(const Simulation& simulation, std::uint64_t seed, int threads, OutputFiles& files,
                     const std::function<void(double)>& on_progress) {
  const Carried& body = simulation.body();
  std::string imu =
      "#timestamp [ns],w_RS_S_x [rad s^-1],w_RS_S_y [rad s^-1],w_RS_S_z [rad s^-1],a_RS_S_x [m "
      "s^-2],a_RS_S_y [m s^-2],a_RS_S_z [m s^-2]\n";
  for (const ImuSample& sample : simulation.imu())
    imu += fmt::format("{},{},{}\n", sample.timestamp_ns, cells(sample.gyro_rad_s), cells(sample.accel_m_s2));
  std::string field = "#timestamp [ns],x [uT],y [uT],z [uT]\n";
  for (const MagnetometerSample& sample : simulate_magnetometer(body, seed))
    field += fmt::format("{},{}\n", sample.timestamp_ns, cells(sample.field_microtesla));
  files.write(kTrueCalibrationFile, calibration_yaml(simulation.true_calibration()));
  files.write("truth.csv", truth_csv(body));
  files.write("gnss-city.csv", gnss_csv(simulate_gnss(body, true, seed)));
  if (const std::optional<WornRoad>& road = simulation.worn_road()) {
    files.write("true-damage.csv", damage_truth(*road, body));
  } else {
    files.withdraw("true-damage.csv");
  }
  if (body.route.surfacing) {
    files.write("true-iri.csv", true_iri_csv(body.route));
  } else {
    files.withdraw("true-iri.csv");
  }
  if (body.drive.is_on_motorway()) {
    files.write("true-lanes.csv", lane_truth(body));
  } else {
    files.withdraw("true-lanes.csv");
  }
  write_sensor(files, "gnss0", gnss_csv(simulate_gnss(body, false, seed)));
  if (is_dashcam(simulation.rig())) {
    for (const char* name : {"calib.yaml", "imu0", "mag0"}) files.withdraw(name);
  } else {
    files.write("calib.yaml", calibration_yaml(simulation.stated_calibration()));
    write_sensor(files, "imu0", imu);
    write_sensor(files, "mag0", field);
  }
  write_frames(simulation, threads, files, on_progress);
}

}  // namespace wayfix
