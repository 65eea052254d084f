#include "io/recordings/recording_checks.hpp"

#include <fmt/format.h>
#include "core/geometry/earth.hpp"
#include "core/geometry/statistics.hpp"
#include "core/roads/tiles.hpp"
#include "core/tracking/feature_tracker.hpp"

namespace wayfix {
namespace {

using Mistakes = std::vector<InputError>;

Path file_of_part(const Recording& recording, const std::string& part) {
  return recording.files.contains(part) ? recording.files.at(part) : Path(recording.name);
}

void check_clocks(const Recording& recording, Mistakes& mistakes) {
  constexpr std::int64_t kSlackNs = 5'000'000'000;  // A single fix may come just before the drive.
  const std::vector<PartTimes> parts = times_of(recording);
  if (parts.empty() && !recording.stills.frames.empty()) return;
  if (parts.empty() || parts[0].part == "mag" || parts[0].part == "speed") {
    mistakes.emplace_back(recording.name, 0, "there is no camera, IMU, GNSS or odometry to use",
                          "Record at least one of them, and leave it in" +
                              (recording.warnings.empty() ? ""
                                                          : ". " + recording.warnings[0].substr(
                                                                       0, recording.warnings[0].rfind('.'))));
    return;
  }
  const std::vector<std::int64_t>& lead = parts[0].times_ns;
  if (const std::vector<FrameEntry>& stills = recording.stills.frames;
      !stills.empty() && recording.camera_clock == CameraClock::kShared &&
      (stills.front().timestamp_ns - kSlackNs > lead.back() ||
       stills.back().timestamp_ns + kSlackNs < lead.front())) {
    mistakes.emplace_back(
        recording.stills.location, 0,
        fmt::format("the pictures' times never overlap those of {}", parts[0].file.string()),
        fmt::format("Give --gnss-offset; {:.1f} would start both together",
                    to_seconds(lead.front() - stills.front().timestamp_ns)));
  }
  for (const auto& [part, file, times] : parts) {
    if (times.front() - kSlackNs <= lead.back() && lead.front() - kSlackNs <= times.back()) continue;
    if (part == "gnss" && recording.camera_clock == CameraClock::kUnknown) continue;
    mistakes.emplace_back(
        file, 0,
        fmt::format("its times ({:.3f} to {:.3f} s) never overlap those of {} ({:.3f} to {:.3f} s)",
                    to_seconds(times.front()), to_seconds(times.back()), parts[0].file.string(),
                    to_seconds(lead.front()), to_seconds(lead.back())),
        std::string("Put all timestamps on one clock, in one unit") +
            (part == "gnss" ? ", or give --gnss-offset" : ""));
  }
}

void check_imu_units(const Recording& recording, Mistakes& mistakes) {
  constexpr double kFastestTurnRadS = 3;
  if (recording.imu.empty()) return;
  std::vector<double> forces;
  std::vector<double> turns;
  for (const ImuSample& sample : recording.imu) {
    forces.push_back(sample.accel_m_s2.norm());
    turns.push_back(sample.gyro_rad_s.norm());
  }
  const Path file = file_of_part(recording, "imu");
  const double force = median(forces);
  if (std::abs(force - kGravity) > 0.3 * kGravity) {
    // What is left without gravity may be 1 as well, but not steadily.
    const bool is_in_g = std::abs(force - 1) < 0.1 && quantile(forces, 0.25) > 0.8;
    mistakes.emplace_back(
        file, 0, fmt::format("the accelerometer usually reads {:.2f}, where gravity alone gives 9.81", force),
        is_in_g
            ? "It is in g: multiply it by 9.81"
            : "Gravity may have been removed: record the raw acceleration in m/s^2, with gravity left in");
  }
  if (const double turn = quantile(turns, 0.95); turn > kFastestTurnRadS && !recording.has_known_units) {
    mistakes.emplace_back(file, 0,
                          fmt::format("the gyro often reads {:.1f}, faster than a vehicle turns", turn),
                          "It is in degrees per second: convert it to rad/s");
  }
}

// How many features of one image are found in the other, at a depth in front of both.
std::size_t stereo_matches(const Image& first, const Image& second, const Calibration& calibration) {
  constexpr double kClearDisparityPx = 2;
  const auto pyramid = std::make_shared<Pyramid>();
  pyramid->build(first.view());
  FeatureTracker tracker(working_camera(calibration.cameras[0]));
  tracker.follow(pyramid, Pose(), std::nullopt);
  tracker.replenish();
  Pyramid other;
  other.build(second.view());
  tracker.match_stereo(other, working_camera(calibration.cameras[1]), calibration.T_cam1_cam0);
  const double reach = tracker.camera().fx * calibration.T_cam1_cam0.translation.norm();
  return std::count_if(tracker.tracks().begin(), tracker.tracks().end(), [&](const Track& track) {
    return track.inverse_depth.value_or(0) * reach > kClearDisparityPx;
  });
}

void check_cameras(const Recording& recording, Mistakes& mistakes) {
  constexpr std::size_t kClearlyMore = 20;
  const Calibration& calibration = recording.calibration;
  std::vector<Image> images;
  for (std::size_t i = 0; i < recording.cameras.size(); ++i) {
    auto [image, file] = recording.cameras[i].first_image();
    const Camera& camera = calibration.cameras[i];
    if (camera.width != image.width || camera.height != image.height) {
      mistakes.emplace_back(
          file, 0,
          fmt::format("the image is {}x{}, but the resolution in {} is {}x{}", image.width, image.height,
                      recording.calibration_file.string(), camera.width, camera.height),
          "Give the calibration that belongs to these images");
      return;
    }
    images.push_back(std::move(image));
  }
  if (images.size() < 2 || images[0].width != images[1].width || images[0].height != images[1].height ||
      recording.cameras[1].frame_at(recording.cameras[0].frames[0].timestamp_ns) != 0)
    return;
  const std::size_t given = stereo_matches(images[0], images[1], calibration);
  if (given < 3 * kClearlyMore &&
      stereo_matches(images[1], images[0], calibration) > 3 * given + kClearlyMore) {
    mistakes.emplace_back(recording.cameras[1].location, 0,
                          "the two cameras look swapped: the scene lies behind them",
                          "Swap cam0 and cam1, or correct the sign of the baseline in T_cn_cnm1");
  }
}

// Swapping mirrors a track about the diagonal, so it runs at 90 degrees less the bearings that its fixes
// state.
bool bearings_are_mirrored(const std::vector<GnssFix>& fixes, const std::vector<GnssFix>& swapped) {
  constexpr double kMovingMps = 3;
  constexpr double kAlongCosine = 0.95;
  const auto agreeing = [](const std::vector<GnssFix>& track) {
    std::size_t count = 0;
    for (std::size_t i = 1; i < track.size(); ++i) {
      if (!track[i].bearing_deg || track[i].speed_m_s.value_or(0) < kMovingMps) continue;
      const Vector2d step = enu_offset(track[i - 1].position, track[i].position).head<2>().normalized();
      count += step.dot(unit_at(kPi / 2 - track[i].bearing_deg.value_or(0) * kDegree)) > kAlongCosine ? 1 : 0;
    }
    return count;
  };
  return agreeing(swapped) > 4 * agreeing(fixes) + 8;
}

void check_coordinates(const Recording& recording, RoadSource* roads, Mistakes& mistakes) {
  std::vector<GnssFix> swapped = recording.gnss;
  for (GnssFix& fix : swapped) {
    std::swap(fix.position.latitude_deg, fix.position.longitude_deg);
    if (std::abs(fix.position.latitude_deg) > 90) return;
  }
  if (roads != nullptr && covers_any(*roads, recording.gnss)) return;
  const bool map_agrees = roads != nullptr && covers_any(*roads, swapped);
  if (!map_agrees && !bearings_are_mirrored(recording.gnss, swapped)) return;
  mistakes.emplace_back(file_of_part(recording, "gnss"), 0,
                        std::string("latitude and longitude look swapped: the other way round, the fixes ") +
                            (map_agrees ? "lie on the map" : "follow their own bearings"),
                        "Swap the two columns, or their names");
}

}  // namespace

std::vector<PartTimes> times_of(const Recording& recording) {
  std::vector<PartTimes> parts;
  const auto add = [&](const std::string& part, const auto& samples, const Path& file = {},
                       std::int64_t shift_ns = 0) {
    if (samples.empty()) return;
    parts.push_back({part, file.empty() ? file_of_part(recording, part) : file, {}});
    for (const auto& sample : samples) parts.back().times_ns.push_back(sample.timestamp_ns + shift_ns);
  };
  for (std::size_t i = 0; i < recording.cameras.size(); ++i)
    add(fmt::format("cam{}", i), recording.cameras[i].frames, recording.cameras[i].location,
        recording.calibration.time_shift_ns);
  add("odometry", recording.odometry);
  add("imu", recording.imu);
  add("gnss", recording.gnss);
  add("mag", recording.magnetometer);
  add("speed", recording.speeds);
  return parts;
}

bool covers_any(RoadSource& roads, const std::vector<GnssFix>& fixes) {
  constexpr double kNearM = 300;
  std::set<TileId> asked;
  for (const GnssFix& fix : fixes) {
    for (const TileId tile : tiles_around(fix.position, kNearM)) {
      if (asked.insert(tile).second && !roads.roads(tile).empty()) return true;
    }
  }
  return false;
}

std::vector<InputError> find_mistakes(const Recording& recording, RoadSource* roads) {
  Mistakes mistakes;
  check_cameras(recording, mistakes);
  check_clocks(recording, mistakes);
  check_imu_units(recording, mistakes);
  check_coordinates(recording, roads, mistakes);
  return mistakes;
}

Recording open_recording(const RecordingRequest& request) {
  Recording recording = read_recording(request);
  if (const Mistakes mistakes = find_mistakes(recording, nullptr); !mistakes.empty())
    throw InputError(mistakes.front());
  return recording;
}

}  // namespace wayfix
