#include "io/recordings/readers.hpp"
#include "io/support/table.hpp"
#include "io/tracks/sensor_tables.hpp"

namespace wayfix {
namespace {

// An experiment names its tables as it likes, and the columns after the sensor.
std::string phyphox_header(const Path& file) {
  std::error_code error;
  if (lower_case(file.extension().string()) != ".csv" || std::filesystem::file_size(file, error) == 0 ||
      error)
    return "";
  const std::string head = lower_case(read_head(file, 1024));
  const std::size_t end = head.find('\n');
  const bool has_numbers = head.find_first_of("0123456789", end) != std::string::npos;
  return has_numbers && head.find("\"time (s)\"") < 4 ? lower_case(file.stem().string()) + head.substr(0, end)
                                                      : "";
}

// The experiment's clock stops in a pause. At each start, this has its time and the phone's UTC.
std::map<std::int64_t, std::int64_t> phyphox_starts(const Path& file, Warnings& warnings) {
  std::map<std::int64_t, std::int64_t> starts_ns;
  if (!std::filesystem::exists(file)) {
    warnings.push_back(file.string() +
                       " is missing, so the times count from 1970-01-01. Export with a newer phyphox.");
    return starts_ns;
  }
  Table table(file, warnings);
  while (table.next()) {
    const auto own_ns = parse_scaled(table.cell(1), 9);
    const auto utc_ns = parse_scaled(table.cell(2), 9);
    if (!own_ns || !utc_ns || *own_ns < 0 || *utc_ns < *own_ns)
      table.fail("the row has no experiment time and system time", "Export the experiment again");
    if (table.cell(0) == "START") starts_ns[*own_ns] = *utc_ns;
  }
  return starts_ns;
}

template <class Sample>
void put_on_utc(std::vector<Sample>& samples, const std::map<std::int64_t, std::int64_t>& starts_ns) {
  if (starts_ns.empty()) return;
  std::vector<Sample> moved;
  for (Sample sample : samples) {
    const auto after = starts_ns.upper_bound(sample.timestamp_ns);
    const auto& [own_ns, utc_ns] = after == starts_ns.begin() ? *after : *std::prev(after);
    if (std::abs(sample.timestamp_ns) > kEraBeginsNs) continue;
    sample.timestamp_ns += utc_ns - own_ns;
    if (moved.empty() || sample.timestamp_ns > moved.back().timestamp_ns) moved.push_back(sample);
  }
  samples = std::move(moved);
}

}  // namespace

bool is_phyphox(const Path& folder) {
  const std::vector<Path> entries = entries_of(folder);
  const auto tables = std::count_if(entries.begin(), entries.end(),
                                    [](const Path& file) { return !phyphox_header(file).empty(); });
  return tables > 0 && std::none_of(entries.begin(), entries.end(), is_video);
}

Recording read_phyphox(const RecordingRequest& request) {
  Recording recording;
  recording.format = "phyphox";
  recording.has_known_units = true;
  Warnings& warnings = recording.warnings;
  std::vector<AxesSample> gyro;
  std::vector<AxesSample> accel;
  for (const Path& file : entries_of(request.path)) {
    const std::string header = phyphox_header(file);
    const auto has = [&](const char* text) { return header.find(text) != std::string::npos; };
    if (has("latitude") && request.wants("gnss"))
      recording.gnss = read_gnss(recording.files["gnss"] = file, warnings);
    if (has("magnet") && request.wants("mag"))
      recording.magnetometer = as_magnetometer(read_axes(recording.files["mag"] = file, warnings));
    if (has("gyroscope") && request.wants("imu")) gyro = read_axes(recording.files["imu"] = file, warnings);
    if (has("acceler") && !has("linear") && request.wants("imu")) accel = read_axes(file, warnings);
  }
  recording.imu = join_imu(gyro, accel);
  if (gyro.empty() != accel.empty())
    warnings.emplace_back(
        "The IMU is not used: it needs the gyroscope, and the acceleration with g. Add them to the "
        "experiment.");
  const auto starts_ns = phyphox_starts(request.path / "meta/time.csv", warnings);
  put_on_utc(recording.imu, starts_ns);
  put_on_utc(recording.gnss, starts_ns);
  put_on_utc(recording.magnetometer, starts_ns);
  return recording;
}

}  // namespace wayfix
