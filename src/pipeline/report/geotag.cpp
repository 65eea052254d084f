#include "pipeline/report/geotag.hpp"

#include <fmt/format.h>
#include "core/geometry/earth.hpp"
#include "io/support/staged_files.hpp"
#include "io/support/text.hpp"
#include "io/video/photo_tagging.hpp"

namespace wayfix {
namespace {

// A camera that looks straight down has its picture's top for a heading.
double heading_deg(const Quaterniond& R_enu_cam) {
  const Vector3d ahead = R_enu_cam * Vector3d::UnitZ();
  const Vector3d along = std::abs(ahead.z()) < 0.95 ? ahead : R_enu_cam * -Vector3d::UnitY();
  return std::atan2(along.x(), along.y()) / kDegree;
}

struct GeotagParameters {
  /// A frame in stock is taken this much too soon, as a share of the spacing, and is waited for as much
  /// longer.
  double leeway = 0.25;
  /// Panoramax ends a sequence at this pause, and at this distance. Mapillary has the same pause.
  double sequence_pause_s = 60;
  double sequence_gap_m = 100;
  /// Photos that are farther apart tell nothing of each other's places.
  double lone_photo_s = 10;
  /// How far off a photo's own position may be, as a phone's among houses.
  double unstated_radius_m = 30;
  /// EXIF's error is read as the radius of 68%.
  double radius_68_per_95 = 0.62;
};
constexpr GeotagParameters kGeotag;

std::string name_of_frame(std::int64_t time_ns) {
  return fmt::format("{:019}.jpg", time_ns);
}

struct PlacedFrame {
  GeotaggedFrame frame;
  int quarter_turns = 0;
};

std::optional<PlacedFrame> placed_by_track(const Recording& recording, const Hindsight& hindsight,
                                           std::int64_t frame_ns) {
  const std::int64_t time_ns = frame_ns + hindsight.calibration.time_shift_ns;
  const std::optional<Estimate> row = estimate_between(hindsight.smoothed, time_ns);
  if (!row || !row->position) return std::nullopt;
  const Pose T_body_cam = hindsight.calibration.T_cam0_imu.value_or(Pose()).inverse();
  const Quaterniond R_enu_cam = row->R_enu_body * T_body_cam.rotation;
  GeotaggedFrame frame{frame_ns, moved(*row->position, row->R_enu_body * T_body_cam.translation),
                       heading_deg(R_enu_cam), row->radius_95_m};
  if (!recording.cameras.empty()) return PlacedFrame{frame, turns_to_upright(R_enu_cam)};
  // A camera that was not tracked is taken to look along the road.
  frame.heading_deg = row->heading_deg;
  return PlacedFrame{frame};
}

std::optional<PlacedFrame> placed(const Recording& recording, const Hindsight& hindsight,
                                  std::int64_t frame_ns) {
  const std::vector<GnssFix>& fixes = recording.gnss;
  const std::optional<PlacedFrame> tracked = placed_by_track(recording, hindsight, frame_ns);
  const auto own = std::ranges::lower_bound(fixes, frame_ns, {}, &GnssFix::timestamp_ns);
  if (!recording.has_fixes_of_stills || own == fixes.end() || own->timestamp_ns != frame_ns) return tracked;
  const auto is_near = [&](const GnssFix& other) {
    return std::abs(to_seconds(other.timestamp_ns - frame_ns)) < kGeotag.lone_photo_s;
  };
  const bool has_neighbour =
      (own != fixes.begin() && is_near(own[-1])) || (own + 1 != fixes.end() && is_near(own[1]));
  return tracked && has_neighbour ? tracked : PlacedFrame{{frame_ns, own->position}};
}

PhotoTags tags_of_frame(const Recording& recording, const RunResult& result, const GeotaggedFrame& frame) {
  const FrameSource& source = recording.pictures();
  const std::int64_t time_ns = frame.timestamp_ns + result.hindsight.calibration.time_shift_ns;
  PhotoTags tags{.position = frame.position,
                 .has_altitude = result.datum.to_sea_level_m.has_value(),
                 .heading_deg = frame.heading_deg,
                 .is_panorama = !source.videos.empty() && source.videos[0]->index().is_panorama,
                 .has_zone = result.datum.is_utc,
                 .make = source.make,
                 .model = source.model};
  if (time_ns > kEraBeginsNs) tags.time_ns = time_ns;
  if (frame.radius_95_m) tags.accuracy_m = kGeotag.radius_68_per_95 * *frame.radius_95_m;
  if (tags.position) tags.position->altitude_m += result.datum.to_sea_level_m.value_or(0);
  if (recording.cameras.empty()) return tags;
  const Camera& camera = result.hindsight.calibration.cameras[0];
  tags.focal_35mm = kFullFrameDiagonalMm / std::hypot(camera.width / camera.fx, camera.height / camera.fy);
  return tags;
}

}  // namespace

int turns_to_upright(const Quaterniond& R_enu_cam) {
  const Vector3d up = R_enu_cam.conjugate() * Vector3d::UnitZ();
  if (std::abs(up.z()) > 0.95) return 0;
  return static_cast<int>(4 - std::lround(std::atan2(up.x(), -up.y()) / (kPi / 2))) % 4;
}

std::optional<Estimate> estimate_between(const std::vector<Estimate>& rows, std::int64_t time_ns) {
  constexpr std::int64_t kBeyondEndsNs = 200'000'000;
  constexpr std::int64_t kLongestGapNs = 2'000'000'000;
  if (rows.size() < 2 || time_ns < rows.front().timestamp_ns - kBeyondEndsNs ||
      time_ns > rows.back().timestamp_ns + kBeyondEndsNs)
    return std::nullopt;
  const auto after = std::partition_point(rows.begin() + 1, rows.end() - 1,
                                          [&](const Estimate& row) { return row.timestamp_ns < time_ns; });
  Estimate between = after[-1];
  const std::int64_t gap_ns = after->timestamp_ns - between.timestamp_ns;
  if (!between.position || !after->position || between.status == Status::kSearching ||
      after->status == Status::kSearching || gap_ns > kLongestGapNs)
    return std::nullopt;
  const double fraction = static_cast<double>(time_ns - between.timestamp_ns) / static_cast<double>(gap_ns);
  between.timestamp_ns = time_ns;
  between.position = moved(*between.position, fraction * enu_offset(*between.position, *after->position));
  between.R_enu_body = between.R_enu_body.slerp(std::clamp(fraction, 0.0, 1.0), after->R_enu_body);
  return between;
}

std::string why_none_is_geotagged(const Recording& recording, const Hindsight& hindsight) {
  const std::vector<Estimate>& rows = hindsight.smoothed;
  const std::vector<FrameEntry>& frames = recording.pictures().frames;
  if (std::none_of(rows.begin(), rows.end(),
                   [](const Estimate& row) { return row.position && row.status != Status::kSearching; }))
    return "No frame was geotagged, since no position was found.";
  return fmt::format(
      "No frame was geotagged: the pictures are from {} to {}, and the positions from {} to {}. Give "
      "--gnss-offset if the clocks differ.",
      format_date_time(frames.front().timestamp_ns), format_date_time(frames.back().timestamp_ns),
      format_date_time(rows.front().timestamp_ns), format_date_time(rows.back().timestamp_ns));
}

std::vector<GeotaggedFrame> write_geotagged(const Recording& recording, const RunResult& result,
                                            double every_m, const PrivacyZones& zones,
                                            const FrameStock& stock, const Path& folder) {
  const FrameSource& source = recording.pictures();
  std::vector<GeotaggedFrame> frames;
  for (std::size_t i = 0; i < source.frames.size(); ++i) {
    std::optional<PlacedFrame> place = placed(recording, result.hindsight, source.frames[i].timestamp_ns);
    if (!place || is_private(zones, place->frame.position,
                             place->frame.radius_95_m.value_or(kGeotag.unstated_radius_m)))
      continue;
    GeotaggedFrame& frame = place->frame;
    if (!frames.empty()) {
      const double gap_m = enu_offset(frames.back().position, frame.position).head<2>().norm();
      const double leeway = stock.has(i) ? -kGeotag.leeway : stock.has_any_after(i) ? kGeotag.leeway : 0;
      if (gap_m < every_m * (1 + leeway)) continue;
      const bool is_break =
          to_seconds(frame.timestamp_ns - frames.back().timestamp_ns) > kGeotag.sequence_pause_s ||
          gap_m > std::max(kGeotag.sequence_gap_m, 2 * every_m);
      frame.sequence = frames.back().sequence + (is_break ? 1 : 0);
    }
    const PhotoTags tags = tags_of_frame(recording, result, frame);
    std::string jpeg;
    try {
      const bool is_photo = recording.cameras.empty() && source.has_image_files();
      jpeg = is_photo ? retagged_photo(source.file_of(i), tags)
                      : with_photo_tags(stock.jpeg(i, place->quarter_turns), tags);
      if (const auto own_deg = is_photo ? read_photo_tags(source.file_of(i)).heading_deg : std::nullopt)
        frame.heading_deg = own_deg;
    } catch (const InputError&) {
      continue;  // The next frame takes its place.
    }
    write_file(folder / name_of_frame(frame.timestamp_ns), jpeg);
    frames.push_back(frame);
  }
  return frames;
}

std::string geotagged_csv(const std::vector<GeotaggedFrame>& frames, bool is_utc) {
  std::string text = "file,sequence,time,latitude,longitude,heading,radius_95\n";
  for (const GeotaggedFrame& frame : frames) {
    fmt::format_to(std::back_inserter(text), "geotagged/{},{},{},{:.8f},{:.8f},{},{}\n",
                   name_of_frame(frame.timestamp_ns), frame.sequence,
                   frame.timestamp_ns > kEraBeginsNs ? format_date_time(frame.timestamp_ns, is_utc) : "",
                   frame.position.latitude_deg, frame.position.longitude_deg,
                   frame.heading_deg ? fmt::format("{:.1f}", std::fmod(*frame.heading_deg + 360, 360)) : "",
                   csv_cell(frame.radius_95_m, 2));
  }
  return text;
}

}  // namespace wayfix
