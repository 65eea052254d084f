#include "formats/recording_checks.hpp"

#include <fmt/format.h>

#include "geometry/statistics.hpp"
#include "geometry/units.hpp"

namespace wayfix {
namespace {

struct Span {
  Path file;
  std::int64_t first_ns = 0;
  std::int64_t last_ns = 0;
};

template <class Sample>
void add_span(const std::vector<Sample>& samples, const Path& file, std::int64_t shift_ns,
              std::vector<Span>& spans) {
  if (!samples.empty())
    spans.push_back({file, samples.front().timestamp_ns + shift_ns, samples.back().timestamp_ns + shift_ns});
}

void check_clocks(const Recording& recording, const RecordingRequest& request) {
  constexpr std::int64_t kSlackNs = 5'000'000'000;  // A single fix may come just before the drive.
  std::vector<Span> spans;
  for (const FrameSource& camera : recording.cameras) {
    add_span(camera.frames, camera.location.parent_path() / "data.csv", recording.calibration.time_shift_ns,
             spans);
  }
  add_span(recording.odometry, request.odometry_file, 0, spans);
  add_span(recording.imu, request.path / "imu0/data.csv", 0, spans);
  add_span(recording.gnss, request.gnss_file.empty() ? request.path / "gnss0/data.csv" : request.gnss_file, 0,
           spans);
  if (spans.empty()) {
    throw InputError(request.path, 0, "there is no camera, IMU, GNSS or odometry to use",
                     "Give a folder with cam0/, imu0/ or gnss0/, and leave at least one of them in");
  }
  add_span(recording.magnetometer, request.path / "mag0/data.csv", 0, spans);
  add_span(recording.speeds, request.path / "speed0/data.csv", 0, spans);
  const Span& lead = spans.front();
  for (const Span& span : spans) {
    if (span.first_ns - kSlackNs <= lead.last_ns && lead.first_ns - kSlackNs <= span.last_ns) continue;
    throw InputError(
        span.file, 0,
        fmt::format("its times ({:.3f} to {:.3f} s) never overlap those of {} ({:.3f} to {:.3f} s)",
                    to_seconds(span.first_ns), to_seconds(span.last_ns), lead.file.string(),
                    to_seconds(lead.first_ns), to_seconds(lead.last_ns)),
        "Put all timestamps on one clock, in one unit");
  }
}

void check_imu_units(const std::vector<ImuSample>& imu, const Path& file) {
  constexpr double kFastestTurnRadS = 3;
  if (imu.empty()) return;
  std::vector<double> forces;
  std::vector<double> turns;
  for (const ImuSample& sample : imu) {
    forces.push_back(sample.accel_m_s2.norm());
    turns.push_back(sample.gyro_rad_s.norm());
  }
  const double force = median(std::move(forces));
  if (std::abs(force - kGravity) > 0.3 * kGravity) {
    throw InputError(
        file, 0, fmt::format("the accelerometer usually reads {:.2f}, where gravity alone gives 9.81", force),
        std::abs(force - 1) < 0.1 ? "It is in g: multiply it by 9.81"
                                  : "Record the raw acceleration in m/s^2, with gravity left in");
  }
  if (const double turn = quantile(std::move(turns), 0.95); turn > kFastestTurnRadS) {
    throw InputError(file, 0, fmt::format("the gyro often reads {:.1f}, faster than a vehicle turns", turn),
                     "It is in degrees per second: convert it to rad/s");
  }
}

}  // namespace

void check_recording(const Recording& recording, const RecordingRequest& request) {
  check_clocks(recording, request);
  check_imu_units(recording.imu, request.path / "imu0/data.csv");
}

}  // namespace wayfix
