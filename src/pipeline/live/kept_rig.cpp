#include "pipeline/live/kept_rig.hpp"

#include <fstream>
#include <nlohmann/json.hpp>

#include "core/geometry/units.hpp"
#include "io/calibration/calibration_yaml.hpp"
#include "io/support/staged_files.hpp"

namespace wayfix {
namespace {

constexpr std::array<std::pair<Sensor, const char*>, 3> kDelayKeys{
    {{kImuSensor, "imu_s"}, {kSpeedSensor, "speed_s"}, {kCameraSensor, "camera_s"}}};

}  // namespace

KeptRig read_kept_rig(const Path& folder) {
  constexpr double kLongestDelayS = 3;  // Twice what can be measured.
  KeptRig rig;
  try {
    rig.calibration = read_calibration(folder / "calib.yaml");
  } catch (const InputError&) {
    rig.calibration.reset();
  }
  const nlohmann::json delays = nlohmann::json::parse(std::ifstream(folder / "delays.json"), nullptr, false);
  for (const auto& [sensor, key] : kDelayKeys) {
    if (delays.contains(key) && delays[key].is_number() &&
        std::abs(delays[key].get<double>()) < kLongestDelayS)
      rig.delays[sensor] = to_nanoseconds(delays[key].get<double>());
  }
  return rig;
}

void write_kept_rig(const Path& folder, const KeptRig& rig) {
  nlohmann::json delays{{"format", 1}};
  for (const auto& [sensor, key] : kDelayKeys) delays[key] = to_seconds(rig.delays[sensor]);
  StagedFiles files(folder);
  files.write("delays.json", delays.dump() + "\n");
  if (rig.calibration) files.write("calib.yaml", calibration_yaml(*rig.calibration));
  files.commit();
}

}  // namespace wayfix
