#include <cmath>
#include <deque>
#include <mutex>
#include <stdexcept>
#include <string>

#include "core/localizer/c_structs.hpp"
#include "core/localizer/validation.hpp"
#include "core/roads/tiles.hpp"
#include "core/roads/way_tags.hpp"
#include "wayfix/live_localizer.hpp"
#include "wayfix/version.hpp"

#include "wayfix/wayfix.h"

struct wayfix_localizer {
  wayfix::LocalizerOptions options;
  std::vector<wayfix::Road> roads;
  std::optional<wayfix::LiveLocalizer> live;
  std::mutex polling;
  std::deque<wayfix::Estimate> ready;
  wayfix::LaneChange lane_change = wayfix::LaneChange::kNone;
};

namespace wayfix {

namespace {

thread_local std::string last_error;
thread_local Refusal last_refusal = Refusal::kNone;

void demand(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

// No exception may cross into C.
template <class Work>
int guarded(wayfix_localizer* localizer, bool needs_start, const Work& work) {
  try {
    demand(localizer != nullptr, "the handle is null");
    demand(localizer->live.has_value() == needs_start,
           needs_start ? "call wayfix_start first" : "this must come before wayfix_start");
    return work(*localizer);
  } catch (const std::exception& error) {
    last_error = error.what();
    return WAYFIX_ERROR;
  }
}

template <class Change>
int configure(wayfix_localizer* localizer, const Change& change) {
  return guarded(localizer, false, [&](wayfix_localizer& handle) {
    change(handle.options.calibration);
    return WAYFIX_OK;
  });
}

template <class Make>
int push_made(wayfix_localizer* localizer, const Make& make) {
  return guarded(localizer, true, [&](wayfix_localizer& handle) {
    const Refusal refusal = handle.live->offer(make());
    if (refusal == Refusal::kNone) return WAYFIX_OK;
    last_refusal = refusal;
    return WAYFIX_REFUSED;
  });
}

template <class Value>
Value* present(Value* pointer) {
  demand(pointer != nullptr, "a pointer is null");
  return pointer;
}

Pose pose_of_rows(const double* transform) {
  const Eigen::Map<const Eigen::Matrix<double, 3, 4, Eigen::RowMajor>> rows(present(transform));
  const Eigen::Matrix3d rotation = rows.leftCols<3>();
  demand(rotation.isUnitary(1e-3) && rotation.determinant() > 0,
         "the transform's first three columns are no rotation");
  return {Eigen::Quaterniond(rotation).normalized(), rows.col(3)};
}

std::optional<double> if_known(double value) {
  return std::isnan(value) ? std::nullopt : std::optional(value);
}

std::string_view value_in_lines(std::string_view lines, std::string_view key) {
  while (!lines.empty()) {
    const std::string_view line = lines.substr(0, lines.find('\n'));
    if (line.size() > key.size() && line.starts_with(key) && line[key.size()] == '=')
      return line.substr(key.size() + 1);
    lines.remove_prefix(std::min(lines.size(), line.size() + 1));
  }
  return {};
}

int give(const std::optional<Estimate>& from, wayfix_estimate* estimate, wayfix_details* details) {
  if (!from) return 0;
  *estimate = c_estimate(*from);
  *details = c_details(*from);
  return 1;
}

}  // namespace

extern "C" {

const char* wayfix_version() {
  return version();
}
int wayfix_refusal() {
  return static_cast<int>(last_refusal);
}
const char* wayfix_refusal_text() {
  return describe(last_refusal);
}
wayfix_localizer* wayfix_new() {
  return new (std::nothrow) wayfix_localizer;
}
void wayfix_free(wayfix_localizer* localizer) {
  delete localizer;
}
const char* wayfix_error() {
  return last_error.c_str();
}

int wayfix_add_camera(wayfix_localizer* localizer, int width, int height, double fx, double fy, double cx,
                      double cy, const double* distortion) {
  return configure(localizer, [&](Calibration& calibration) {
    Camera camera{width, height, fx, fy, cx, cy};
    if (distortion != nullptr)
      std::copy_n(distortion, camera.coefficients.size(), camera.coefficients.begin());
    if (calibration.cameras.empty()) calibration.lens_is_guess = distortion == nullptr;
    calibration.cameras.push_back(camera);
  });
}

int wayfix_set_cam0_from_imu(wayfix_localizer* localizer, const double transform[12]) {
  return configure(localizer,
                   [&](Calibration& calibration) { calibration.T_cam0_imu = pose_of_rows(transform); });
}

int wayfix_set_cam1_from_cam0(wayfix_localizer* localizer, const double transform[12]) {
  return configure(localizer,
                   [&](Calibration& calibration) { calibration.T_cam1_cam0 = pose_of_rows(transform); });
}

int wayfix_set_camera_height(wayfix_localizer* localizer, double height_m) {
  return configure(localizer, [&](Calibration& calibration) { calibration.camera_height_m = height_m; });
}

int wayfix_add_way(wayfix_localizer* localizer, int64_t way_id, const char* tags, int node_count,
                   const int64_t* node_ids, const double* degrees) {
  return guarded(localizer, localizer != nullptr && localizer->live, [&](wayfix_localizer& handle) {
    std::optional<TaggedWay> way =
        way_of_tags(way_id, [&](const char* key) { return value_in_lines(present(tags), key); });
    if (!way || node_count < 2) return 0;
    std::vector<RoadNode> nodes;
    nodes.reserve(node_count);
    for (std::ptrdiff_t i = 0; i < node_count; ++i)
      nodes.push_back({present(node_ids)[i], present(degrees)[2 * i], degrees[2 * i + 1]});
    const std::vector<Road> road{way->through(std::move(nodes))};
    check_roads(road);
    if (handle.live) {
      handle.live->add_roads(road);
    } else {
      handle.roads.push_back(road.front());
    }
    return 1;
  });
}

int wayfix_start(wayfix_localizer* localizer, int flags) {
  return guarded(localizer, false, [&](wayfix_localizer& handle) {
    LiveOptions live;
    live.own_thread = handle.options.fusion_thread = (flags & WAYFIX_NO_THREADS) == 0;
    handle.options.keep_history = false;
    if (!handle.roads.empty()) handle.options.roads = std::make_shared<TiledRoads>(handle.roads);
    handle.live.emplace(handle.options, live);
    handle.roads = {};
    return WAYFIX_OK;
  });
}

int wayfix_push_imu(wayfix_localizer* localizer, int64_t timestamp_ns, const double gyro[3],
                    const double accel[3]) {
  return push_made(localizer, [&] {
    return ImuSample{timestamp_ns, Eigen::Vector3d(present(gyro)), Eigen::Vector3d(present(accel))};
  });
}

int wayfix_push_gnss(wayfix_localizer* localizer, int64_t timestamp_ns, double latitude_deg,
                     double longitude_deg, double altitude_m, double accuracy_m, double speed_m_s,
                     double bearing_deg) {
  return push_made(localizer, [&] {
    return GnssFix{timestamp_ns,
                   {latitude_deg, longitude_deg, if_known(altitude_m).value_or(0)},
                   !std::isnan(altitude_m),
                   if_known(accuracy_m),
                   std::nullopt,
                   if_known(speed_m_s),
                   if_known(bearing_deg)};
  });
}

int wayfix_push_magnetometer(wayfix_localizer* localizer, int64_t timestamp_ns, const double microtesla[3]) {
  return push_made(localizer, [&] {
    return MagnetometerSample{timestamp_ns, Eigen::Vector3d(present(microtesla))};
  });
}

int wayfix_push_speed(wayfix_localizer* localizer, int64_t timestamp_ns, double speed_m_s) {
  return push_made(localizer, [&] { return SpeedSample{timestamp_ns, speed_m_s}; });
}

int wayfix_push_frame(wayfix_localizer* localizer, int64_t timestamp_ns, const uint8_t* cam0,
                      const uint8_t* cam1, int stride) {
  return push_made(localizer, [&] {
    const std::vector<Camera>& cameras = localizer->options.calibration.cameras;
    demand(!cameras.empty(), "no camera was added");
    return FrameSample{timestamp_ns,
                       {cam0, cameras.front().width, cameras.front().height, stride},
                       {cam1, cameras.back().width, cameras.back().height, stride}};
  });
}

int wayfix_latest_details(wayfix_localizer* localizer, wayfix_estimate* estimate, wayfix_details* details) {
  return guarded(localizer, true, [&](wayfix_localizer& handle) {
    return give(handle.live->latest(), present(estimate), present(details));
  });
}

int wayfix_poll_details(wayfix_localizer* localizer, wayfix_estimate* estimate, wayfix_details* details) {
  return guarded(localizer, true, [&](wayfix_localizer& handle) {
    const std::lock_guard lock(handle.polling);
    if (handle.ready.empty()) {
      for (const Estimate& row : handle.live->poll()) handle.ready.push_back(row);
    }
    if (handle.ready.empty()) return 0;
    give(handle.ready.front(), present(estimate), present(details));
    handle.lane_change = handle.ready.front().lane_change;
    handle.ready.pop_front();
    return 1;
  });
}

int wayfix_latest(wayfix_localizer* localizer, wayfix_estimate* estimate) {
  wayfix_details unwanted;
  return wayfix_latest_details(localizer, estimate, &unwanted);
}

int wayfix_poll(wayfix_localizer* localizer, wayfix_estimate* estimate) {
  wayfix_details unwanted;
  return wayfix_poll_details(localizer, estimate, &unwanted);
}

int wayfix_lane_change(wayfix_localizer* localizer) {
  return guarded(localizer, true, [](wayfix_localizer& handle) {
    const std::lock_guard lock(handle.polling);
    return static_cast<int>(handle.lane_change);
  });
}

int wayfix_findings(wayfix_localizer* localizer, wayfix_finding* findings, int most) {
  return guarded(localizer, true, [&](wayfix_localizer& handle) {
    const std::vector<Finding> all = handle.live->findings();
    const auto count = static_cast<int>(all.size());
    for (int i = 0; i < std::min(count, most); ++i) present(findings)[i] = c_finding(all[i]);
    return count;
  });
}

int wayfix_get_calibration(wayfix_localizer* localizer, wayfix_calibration* calibration) {
  return guarded(localizer, true, [&](wayfix_localizer& handle) {
    *present(calibration) = c_calibration(handle.live->calibration());
    return WAYFIX_OK;
  });
}

int wayfix_get_counts(wayfix_localizer* localizer, wayfix_counts* counts) {
  return guarded(localizer, true, [&](wayfix_localizer& handle) {
    const LiveCounts own = handle.live->counts();
    *present(counts) = {own.used_samples, own.refused_samples, own.late_samples, own.wild_samples,
                        own.dropped_frames};
    return WAYFIX_OK;
  });
}

int wayfix_lines(wayfix_localizer* localizer, wayfix_line* lines, int most) {
  return guarded(localizer, true, [&](wayfix_localizer& handle) {
    int count = 0;
    for (const TracedLine& line : handle.live->tracked().lines) {
      if (count < most) present(lines)[count++] = c_line(line);
    }
    return count;
  });
}

int wayfix_features(wayfix_localizer* localizer, float* triples, int most) {
  return guarded(localizer, true, [&](wayfix_localizer& handle) {
    int count = 0;
    for (const Feature& feature : handle.live->tracked().features) {
      if (count >= most) break;
      const std::array triple{feature.x_px, feature.y_px, feature.is_kept ? 1.0F : 0.0F};
      std::copy(triple.begin(), triple.end(), present(triples) + 3 * count++);
    }
    return count;
  });
}

int wayfix_advance_to(wayfix_localizer* localizer, int64_t timestamp_ns) {
  return guarded(localizer, true, [&](wayfix_localizer& handle) {
    handle.live->advance_to(timestamp_ns);
    return WAYFIX_OK;
  });
}

int wayfix_finish(wayfix_localizer* localizer) {
  return guarded(localizer, true, [](wayfix_localizer& handle) {
    handle.live->finish();
    return WAYFIX_OK;
  });
}

}  // extern "C"

}  // namespace wayfix
