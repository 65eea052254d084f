#include "core/geometry/camera_model.hpp"
#include "core/geometry/statistics.hpp"
#include "io/recordings/readers.hpp"
#include "io/support/table.hpp"
#include "io/support/time_order.hpp"
#include "io/tracks/sensor_tables.hpp"

namespace wayfix {
namespace {

// Row n of the list is the time of frame n of the video.
FrameSource listed_frames(const Path& list, const Path& movie, Warnings& warnings) {
  FrameSource source{{}, movie, {std::make_shared<VideoFile>(movie)}};
  Table table(list, warnings);
  table.find_time(1.0 / 30);
  while (table.next()) source.frames.push_back({table.time_ns(), "", std::ssize(source.frames)});
  // The encoder holds back a frame or two when a recording ends.
  constexpr std::size_t kHeldBack = 5;
  const std::size_t count = source.videos[0]->index().times_ns.size();
  if (source.frames.size() > count && source.frames.size() <= count + kHeldBack) source.frames.resize(count);
  put_in_order(source.frames, list, warnings);
  source.drop_missing_end(warnings);
  return source;
}

// The stated focal length is only a start: it follows the focus, and some versions give it in the sensor's
// pixels.
void read_stated_lens(const Path& file, Recording& recording) {
  Table table(file, recording.warnings);
  const auto focal = table.column({"fx"});
  const auto readout = table.column({"framereadouttime"});
  std::vector<double> focals;
  while (table.next()) {
    focals.push_back(table.optional_number(focal).value_or(0));
    recording.calibration.readout_s = std::clamp(table.optional_number(readout).value_or(0) * 1e-9, 0.0, 0.1);
  }
  const Image image = recording.cameras[0].first_image().first;
  const double view_deg = 2 * std::atan2(std::max(image.width, image.height) / 2.0, median(focals)) / kDegree;
  if (view_deg < 45 || view_deg > 125) return;
  recording.calibration.cameras = {camera_from_view(image.width, image.height, view_deg)};
  recording.calibration.lens_is_guess = true;
}

}  // namespace

bool is_mars_logger(const Path& folder) {
  return std::filesystem::exists(folder / "gyro_accel.csv");
}

Recording read_mars_logger(const RecordingRequest& request) {
  const Path& folder = request.path;
  Recording recording;
  recording.format = "MARS Logger";
  recording.has_known_units = true;
  if (request.wants("imu"))
    recording.imu = read_imu(recording.files["imu"] = folder / "gyro_accel.csv", recording.warnings);
  for (const char* name : {"location.csv", "gps.csv"}) {
    if (request.wants("gnss") && recording.gnss.empty() && has_rows(folder / name))
      recording.gnss = read_gnss(recording.files["gnss"] = folder / name, recording.warnings);
  }
  const std::vector<Path> entries = entries_of(folder);
  const auto movie = std::find_if(entries.begin(), entries.end(), is_video);
  if (!request.wants("cam0") || movie == entries.end()) return recording;
  // On iOS the metadata is the list of frames.
  const Path list = folder / "frame_timestamps.txt";
  const Path metadata = folder / "movie_metadata.csv";
  recording.cameras.push_back(
      listed_frames(std::filesystem::exists(list) ? list : metadata, *movie, recording.warnings));
  if (std::filesystem::exists(metadata)) read_stated_lens(metadata, recording);
  return recording;
}

}  // namespace wayfix
