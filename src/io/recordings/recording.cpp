#include "io/recordings/recording.hpp"

#include <fmt/format.h>
#include "core/geometry/units.hpp"
#include "io/calibration/calibration_yaml.hpp"
#include "io/recordings/camera_fit.hpp"
#include "io/recordings/formats.hpp"
#include "io/recordings/kitti.hpp"
#include "io/recordings/memory_card.hpp"
#include "io/recordings/readers.hpp"
#include "io/recordings/tracks_beside.hpp"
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

RecordingRequest with_path(RecordingRequest request, const Path& path) {
  request.path = path;
  return request;
}

bool holds_known_layout(const Path& folder) {
  const std::vector<Path> entries = entries_of(folder);
  return format_of(folder) != nullptr || std::any_of(entries.begin(), entries.end(), [](const Path& entry) {
           return std::filesystem::is_directory(entry) && format_of(entry) != nullptr;
         });
}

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

// Clips make one recording if they are one camera's: dated, of one size, and one after another.
Recording read_card(const RecordingRequest& request, const std::vector<Path>& videos) {
  const CardDrives card = drives_of(videos);
  const Clip* before = nullptr;
  for (const ClipRun& drive : card.drives) {
    if (before != nullptr && drive[0].length_ns > 0 &&
        (!before->start_ns || drive[0].start_ns < *before->start_ns + before->length_ns ||
         (before->length_ns > 0 && before->size != drive[0].size)))
      throw InputError(request.path, 0, "there are several recordings here",
                       "Name one of them, or use wayfix batch");
    if (drive.back().length_ns > 0 || drive.size() > 1) before = &drive.back();
  }
  Recording recording = read_drives(card.drives, request);
  if (card.left_out > 0)
    recording.notes.push_back(counted(
        card.left_out,
        "[clip is|clips are] not used: of other cameras than the front one, or shown by other clips."));
  return recording;
}

// A folder of no known layout may hold clips, photos, one track or bag, or one folder that is the recording.
Recording read_loose_files(const RecordingRequest& request, int depth) {
  constexpr int kDeepest = 3;
  std::vector<Path> files;
  std::vector<Path> folders;
  std::size_t photos = 0;
  for (const Path& entry : entries_of(request.path)) {
    photos += is_photo(entry) ? 1 : 0;
    if (std::filesystem::is_directory(entry)) {
      folders.push_back(entry);
    } else if (is_own_track(entry) || is_bag(entry)) {
      files.push_back(entry);
    }
  }
  std::vector<Path> videos = videos_in(request.path);
  // A card keeps its clips some folders down, and may have its log at the top. Datasets keep videos too.
  if (videos.empty() && photos == 0 && std::none_of(folders.begin(), folders.end(), holds_known_layout))
    videos = videos_in(request.path, kDeepest);
  const bool is_track_alone = files.size() == 1 && !videos.empty() &&
                              videos[0].parent_path() != request.path && !date_in_name(videos[0]);
  if (!videos.empty() && !is_track_alone) {
    Recording recording =
        videos.size() == 1 ? read_video(with_path(request, videos[0])) : read_card(request, videos);
    recording.loose_folder = request.path;
    return recording;
  }
  // A KMZ has its icons beside its track.
  if (photos > 0 && (files.empty() || (photos > 1 && files.size() == 1 &&
                                       lower_case(files[0].extension().string()) != ".kml"))) {
    Recording recording = read_photos(request);
    recording.loose_folder = request.path;
    return recording;
  }
  if (files.size() > 1)
    throw InputError(request.path, 0, "there are several recordings here",
                     "Name one of them, or use wayfix batch");
  if (files.size() == 1) return read_file(with_path(request, files[0]));
  if (std::ranges::count_if(folders, [](const Path& folder) { return format_of(folder) != nullptr; }) > 1)
    throw InputError(request.path, 0, "there are several recordings here",
                     "Name one of them, or use wayfix batch");
  if (folders.size() != 1 || depth == kDeepest)
    throw InputError(request.path, 0, "there is no recording here", what_to_give());
  return read_folder(with_path(request, folders[0]), depth + 1);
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

// Fixes may come as any recording: a track, a logger's archive, a bag.
SensorLog fixes_in(const Path& path, Warnings& warnings) {
  RecordingRequest request{.path = path, .without = {"imu", "mag", "speed", "map"}};
  if (!is_video(path)) request.without.insert({"cam0", "cam1"});
  Recording source = std::filesystem::is_directory(path) ? read_folder(request, 0) : read_file(request);
  warnings.take(source.warnings);
  return std::move(static_cast<SensorLog&>(source));
}

// A log that names its clips puts them on its clock.
void place_by_named_starts(Recording& recording) {
  const FrameSource& camera = recording.pictures();
  std::vector<std::int64_t> offsets_ns;
  for (const FrameEntry& frame : camera.frames) {
    if (frame.number != 0 || camera.videos.empty()) continue;
    // A log may leave out the letters of the mode, with which a name begins.
    const std::string name = lower_case(camera.videos[frame.chapter]->file().stem().string());
    auto start = recording.clip_starts_ns.find(name);
    if (start == recording.clip_starts_ns.end())
      start =
          recording.clip_starts_ns.find(name.substr(std::min(name.find_first_of("0123456789"), name.size())));
    if (start != recording.clip_starts_ns.end()) offsets_ns.push_back(start->second - frame.timestamp_ns);
  }
  if (offsets_ns.empty()) return;
  std::sort(offsets_ns.begin(), offsets_ns.end());
  shift_video(recording, offsets_ns[offsets_ns.size() / 2]);
  recording.camera_clock = CameraClock::kShared;
}

void take_track(const RecordingRequest& request, Recording& recording) {
  const std::vector<Path> files =
      request.gnss_file.empty() ? tracks_beside(recording) : std::vector{request.gnss_file};
  if (!files.empty() && request.wants("gnss")) {
    std::vector<SensorLog> logs;
    logs.reserve(files.size());
    for (const Path& file : files) logs.push_back(fixes_in(file, recording.warnings));
    std::erase_if(logs, [](const SensorLog& log) { return log.gnss.empty(); });
    if (logs.empty())
      throw InputError(files[0], 0, "there is no fix in it", "Give a track that was recorded under open sky");
    std::stable_sort(logs.begin(), logs.end(), [](const SensorLog& a, const SensorLog& b) {
      return a.gnss[0].timestamp_ns < b.gnss[0].timestamp_ns;
    });
    for (std::size_t i = 1; i < logs.size(); ++i) logs[0].append(logs[i]);
    if (!recording.has_zone && !recording.pictures().frames.empty())
      recording.camera_clock = CameraClock::kUnknown;
    recording.take_fixes(std::move(logs[0]));
    recording.files["gnss"] = files[0];
  } else if (recording.camera_clock == CameraClock::kUnknown) {
    recording.has_zone = false;
    recording.camera_clock = CameraClock::kShared;
  }
  if (!request.gnss_offset_s && recording.camera_clock == CameraClock::kUnknown)
    place_by_named_starts(recording);
  if (!request.gnss_offset_s || recording.gnss.empty()) return;
  recording.has_given_offset = true;
  const std::int64_t offset_ns = to_nanoseconds(*request.gnss_offset_s);
  if (recording.camera_clock != CameraClock::kUnknown) {
    for (GnssFix& fix : recording.gnss) fix.timestamp_ns -= offset_ns;
    return;
  }
  // Pictures without a date count from the track's first fix.
  const bool is_dated =
      recording.pictures().frames[0].timestamp_ns > kEraBeginsNs || offset_ns > kEraBeginsNs / 2;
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

bool has_rows(const Path& file) {
  std::error_code error;
  return std::filesystem::file_size(file, error) > 0 && !error &&
         read_head(file, 4096).find_first_of("0123456789") != std::string::npos;
}

void Recording::take(SensorLog log, const Path& file) {
  static_cast<SensorLog&>(*this) = std::move(log);
  for (const char* part : {"imu", "gnss", "mag"}) files[part] = file;
}

void shift_video(Recording& recording, std::int64_t by_ns) {
  std::vector<GnssFix> track = std::move(recording.gnss);
  recording.gnss.clear();
  recording.shift(by_ns);
  recording.pictures().shift(by_ns);
  recording.gnss = std::move(track);
}

void keep_sparse_frames_as_stills(Recording& recording) {
  // At a town's pace, a car moves on by over 3 m between such frames.
  constexpr double kLongestTrackedS = 0.26;
  if (recording.cameras.size() != 1 || recording.cameras[0].videos.empty() || recording.gnss.empty()) return;
  const bool is_panorama = recording.cameras[0].videos[0]->index().is_panorama;
  const std::vector<FrameEntry>& frames = recording.cameras[0].frames;
  const std::size_t middle = frames.size() / 2;
  if (!is_panorama && (middle == 0 || to_seconds(frames[middle].timestamp_ns -
                                                 frames[middle - 1].timestamp_ns) < kLongestTrackedS))
    return;
  recording.notes.push_back(
      fmt::format("The frames are {}. The position comes from the fixes, and the frames can be geotagged.",
                  is_panorama ? "of 360°, and are not tracked" : "too far apart to track"));
  recording.stills = std::move(recording.cameras[0]);
  recording.cameras.clear();
  recording.calibration.cameras.clear();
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
  const std::vector<FrameEntry>& frames = recording.pictures().frames;
  if (!recording.has_zone && (recording.gnss.empty() ? frames.empty() ? 0 : frames[0].timestamp_ns
                                                     : recording.gnss[0].timestamp_ns) > kEraBeginsNs)
    recording.notes.emplace_back(
        "The times are those of the device's own clock, whose zone is not known. They are written with "
        "none.");
  fit_calibration(recording, first_is_cam1);
  return recording;
}

}  // namespace wayfix
