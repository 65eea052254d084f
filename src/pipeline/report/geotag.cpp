#include "pipeline/report/geotag.hpp"

#include <fmt/format.h>
#include "core/geometry/earth.hpp"
#include "io/support/staged_files.hpp"
#include "io/support/text.hpp"
#include "io/video/photo_tags.hpp"

namespace wayfix {
namespace {

// A camera that looks straight down has its picture's top for a heading.
double heading_deg(const Quaterniond& R_enu_cam) {
  const Vector3d ahead = R_enu_cam * Vector3d::UnitZ();
  const Vector3d along = std::abs(ahead.z()) < 0.95 ? ahead : R_enu_cam * -Vector3d::UnitY();
  return std::atan2(along.x(), along.y()) / kDegree;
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

std::size_t write_geotagged(const Recording& recording, const Hindsight& hindsight, double every_m,
                            const Path& folder) {
  constexpr int kQuality = 92;
  constexpr double kRadius68Per95 = 0.62;
  const bool was_tracked = !recording.cameras.empty();
  const FrameSource& source = recording.pictures();
  const Calibration& calibration = hindsight.calibration;
  const Pose T_body_cam = calibration.T_cam0_imu.value_or(Pose()).inverse();
  std::filesystem::create_directory(folder);
  const bool has_altitudes = std::any_of(recording.gnss.begin(), recording.gnss.end(),
                                         [](const GnssFix& fix) { return fix.has_altitude; });
  std::optional<Geodetic> last;
  std::size_t count = 0;
  Image image = Image::for_colour();
  for (std::size_t i = 0; i < source.frames.size(); ++i) {
    const std::int64_t time_ns = source.frames[i].timestamp_ns + calibration.time_shift_ns;
    const std::optional<Estimate> row = estimate_between(hindsight.smoothed, time_ns);
    if (!row || !row->position || (last && enu_offset(*last, *row->position).head<2>().norm() < every_m))
      continue;
    try {
      source.read(i, image);
    } catch (const InputError&) {
      continue;  // The next frame takes its place.
    }
    last = row->position;
    PhotoTags tags{time_ns > kEraBeginsNs ? std::optional(time_ns) : std::nullopt,
                   moved(*last, row->R_enu_body * T_body_cam.translation), true,
                   kRadius68Per95 * row->radius_95_m};
    if (tags.position) tags.position->altitude_m -= recording.sea_level_m(*last);
    tags.has_altitude = recording.gnss.empty() || has_altitudes;
    if (was_tracked) {
      const Camera& camera = calibration.cameras[0];
      tags.heading_deg = heading_deg(row->R_enu_body * T_body_cam.rotation);
      tags.focal_35mm = camera.fx * kFullFrameDiagonalMm / std::hypot(camera.width, camera.height);
      image.turn(turns_to_upright(row->R_enu_body * T_body_cam.rotation));
    } else {  // A phone in a holder looks along the road.
      const Estimate later = estimate_between(hindsight.smoothed, time_ns + 200'000'000).value_or(*row);
      const Vector3d step = enu_offset(*last, later.position.value_or(*last));
      if (step.head<2>().norm() > 0.1) tags.heading_deg = std::atan2(step.x(), step.y()) / kDegree;
      if (source.has_image_files()) image.turn(read_photo_tags(source.file_of(i)).quarter_turns);
    }
    write_file(folder / fmt::format("{:019}.jpg", source.frames[i].timestamp_ns),
               with_photo_tags(encode_jpeg(image, kQuality), tags));
    ++count;
  }
  return count;
}

}  // namespace wayfix
