#include "io/recordings/recording.hpp"

#include "core/geometry/units.hpp"
#include "io/calibration/calibration_yaml.hpp"
#include "io/recordings/camera_fit.hpp"
#include "io/recordings/formats.hpp"
#include "io/recordings/kitti.hpp"
#include "io/recordings/readers.hpp"
#include "io/support/text.hpp"
#include "io/tracks/track_file.hpp"
#include "io/tracks/trajectory.hpp"
#include "io/video/photo_list.hpp"

namespace wayfix {
namespace {

std::string what_to_give() {
  std::string text = "Give one of these";
  for (const FormatName& format : format_names())
    text += (text.ends_with("these") ? ": " : ", ") + std::string(format.name);
  return text;
}

Recording read_folder(const RecordingRequest& request, int depth);

Recording read_file(RecordingRequest request) {
  const Path file = request.path;
  if (const RecordingFormat* format = format_of(file)) return format->read(request);
  if (read_head(file, 2) == "PK") {
    const auto unpacked = std::make_shared<TemporaryFolder>();
    request.path = unpacked->path() / file.filename();
    unpack_zip(file, request.path);
    Recording recording = read_folder(request, 0);
    recording.unpacked = unpacked;
    return recording;
  }
  Recording recording;
  TrackFile track = read_track_file(file, recording.warnings);
  recording.format = track.format;
  recording.has_known_units = true;
  recording.take(std::move(track.log), file);
  return recording;
}

// Each at its own time if those are in order, else a second after the one before.
Recording read_photos(const Path& folder) {
  Recording recording;
  recording.format = "photos";
  recording.stills.location = folder;
  std::vector<FrameEntry>& frames = recording.stills.frames;
  for (const ListedPhoto& photo : list_photos(folder, recording.warnings)) {
    const std::int64_t after_ns = frames.empty() ? 0 : frames.back().timestamp_ns;
    frames.push_back(
        {photo.tags.time_ns > after_ns ? photo.tags.time_ns.value_or(0) : after_ns + 1'000'000'000,
         photo.file.filename().string()});
  }
  return recording;
}

// A folder of no known layout may hold photos, one video, one track, or one folder that is the recording.
Recording read_loose_files(RecordingRequest request, int depth) {
  constexpr int kDeepest = 3;
  std::vector<Path> videos;
  std::vector<Path> tracks;
  std::vector<Path> folders;
  bool has_photos = false;
  for (const Path& entry : entries_of(request.path)) {
    if (is_video(entry) && chapters_of(entry).front() == entry) videos.push_back(entry);
    has_photos = has_photos || is_photo(entry);
    if (is_track(entry)) tracks.push_back(entry);
    if (std::filesystem::is_directory(entry)) folders.push_back(entry);
  }
  if (videos.empty() && tracks.empty() && has_photos) return read_photos(request.path);
  const std::vector<Path>& found = !videos.empty() ? videos : !tracks.empty() ? tracks : folders;
  if (found.size() > 1 && &found != &folders)
    throw InputError(request.path, 0, "there are several recordings here",
                     "Name one of them, or use wayfix batch");
  if (found.size() != 1 || depth == kDeepest)
    throw InputError(request.path, 0, "there is no recording here", what_to_give());
  request.path = found[0];
  Recording recording = &found == &folders ? read_folder(request, depth + 1) : read_file(request);
  if (!videos.empty() && tracks.size() == 1) recording.files["beside"] = tracks[0];
  return recording;
}

Recording read_folder(const RecordingRequest& request, int depth) {
  const Path folder = request.path;
  const std::optional<Path> kitti = find_kitti_drive(folder);
  // An odometry given apart may be all there is.
  const bool is_bare =
      !request.odometry_file.empty() || (!request.wants("gnss") && entries_of(folder).empty());
  const RecordingFormat* format = format_of(folder);
  Recording recording = kitti               ? read_kitti(*kitti, request)
                        : format != nullptr ? format->read(request)
                        : is_bare           ? read_euroc(request)
                                            : read_loose_files(request, depth);
  for (const char* name : {"map.osm.bz2", "map.osm.gz", "map.osm", "map.osm.pbf"}) {
    if (request.wants("map") && std::filesystem::exists(folder / name)) recording.map_file = folder / name;
  }
  return recording;
}

// A dashcam's track has the name of its video.
Path track_beside(const Recording& recording) {
  if (recording.cameras.empty() || recording.camera_clock != CameraClock::kUnknown || !recording.gnss.empty())
    return {};
  for (const char* ending : kTrackEndings) {
    Path file = Path(recording.cameras[0].location).replace_extension(ending);
    if (std::filesystem::exists(file)) return file;
  }
  return recording.files.contains("beside") ? recording.files.at("beside") : Path();
}

void take_track(const RecordingRequest& request, Recording& recording) {
  const Path file = request.gnss_file.empty() ? track_beside(recording) : request.gnss_file;
  if (!file.empty() && request.wants("gnss")) {
    recording.gnss = read_track_file(recording.files["gnss"] = file, recording.warnings).log.gnss;
  } else if (recording.camera_clock == CameraClock::kUnknown) {
    recording.camera_clock = CameraClock::kShared;
  }
  if (!request.gnss_offset_s || recording.gnss.empty()) return;
  const std::int64_t offset_ns = to_nanoseconds(*request.gnss_offset_s);
  if (recording.camera_clock != CameraClock::kUnknown) {
    for (GnssFix& fix : recording.gnss) fix.timestamp_ns -= offset_ns;
    return;
  }
  // A video without a date counts from the track's first fix.
  const bool is_dated =
      recording.cameras[0].frames[0].timestamp_ns > kEraBeginsNs || offset_ns > kEraBeginsNs / 2;
  shift_video(recording, offset_ns + (is_dated ? 0 : recording.gnss.front().timestamp_ns));
  recording.camera_clock = CameraClock::kShared;
}

// Poses without times are taken to belong to the frames, or to start with the other sensors.
void take_odometry(const Path& file, Recording& recording) {
  std::vector<std::int64_t> times_ns;
  if (!recording.cameras.empty()) {
    for (const FrameEntry& frame : recording.cameras[0].frames) times_ns.push_back(frame.timestamp_ns);
  }
  if (times_ns.empty() && !recording.imu.empty()) times_ns = {recording.imu[0].timestamp_ns};
  if (times_ns.empty() && !recording.gnss.empty()) times_ns = {recording.gnss[0].timestamp_ns};
  recording.odometry = read_poses(recording.files["odometry"] = file, recording.warnings, times_ns);
}

Recording read_with_or_without_cameras(RecordingRequest request) {
  const auto read = [&] {
    return std::filesystem::is_directory(request.path) ? read_folder(request, 0) : read_file(request);
  };
  if (request.odometry_file.empty()) return read();
  // The frames would only lend their times to the poses, so trouble with them is none.
  try {
    return read();
  } catch (const InputError&) {
    request.without.insert({"cam0", "cam1"});
    return read();
  }
}

}  // namespace

std::vector<Path> entries_of(const Path& folder) {
  std::vector<Path> entries;
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
    if (!entry.path().filename().string().starts_with('.')) entries.push_back(entry.path());
  }
  std::sort(entries.begin(), entries.end());
  return entries;
}

bool is_track(const Path& file) {
  const std::string name = lower_case(file.filename().string());
  return name.ends_with(".gpx") || name.ends_with(".nmea") ||
         (name.find("gnss") != std::string::npos && name.ends_with(".txt"));
}

void Recording::take(SensorLog log, const Path& file) {
  static_cast<SensorLog&>(*this) = std::move(log);
  for (const char* part : {"imu", "gnss", "mag"}) files[part] = file;
}

void shift_video(Recording& recording, std::int64_t by_ns) {
  std::vector<GnssFix> track = std::move(recording.gnss);
  recording.gnss.clear();
  recording.shift(by_ns);
  recording.cameras[0].shift(by_ns);
  recording.gnss = std::move(track);
}

Recording read_recording(const RecordingRequest& request) {
  if (!std::filesystem::exists(request.path))
    throw InputError(request.path, 0, "there is no such file or folder", what_to_give());
  RecordingRequest own = request;
  if (!request.gnss_file.empty()) own.without.insert("gnss");
  Recording recording = read_with_or_without_cameras(own);
  recording.name = std::filesystem::canonical(request.path).filename().string();
  take_track(request, recording);
  if (!request.odometry_file.empty()) take_odometry(request.odometry_file, recording);
  if (!request.calibration_file.empty()) {
    recording.calibration_file = request.calibration_file;
    const bool is_stabilised = recording.calibration.is_stabilised;
    recording.calibration = read_calibration(request.calibration_file);
    recording.calibration.is_stabilised = is_stabilised;
  }
  // Where one file holds all parts, they were all read.
  const bool first_is_cam1 =
      !recording.cameras.empty() && request.odometry_file.empty() &&
      (request.wants("cam0") ? recording.cameras[0].location.parent_path().filename() == "cam1"
                             : recording.cameras[0].location != recording.files["imu"]);
  if (!request.odometry_file.empty() || (!request.wants("cam0") && !first_is_cam1)) recording.cameras.clear();
  if (!request.wants("imu")) recording.imu.clear();
  if (!request.wants("gnss")) recording.gnss.clear();
  if (!request.wants("mag")) recording.magnetometer.clear();
  fit_calibration(recording, first_is_cam1);
  return recording;
}

}  // namespace wayfix
