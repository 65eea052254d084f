#include <fmt/format.h>
#include "core/geometry/units.hpp"
#include "io/recordings/clip_overlap.hpp"
#include "io/recordings/memory_card.hpp"
#include "io/recordings/readers.hpp"
#include "io/recordings/stated_lens.hpp"
#include "io/recordings/video_telemetry.hpp"
#include "io/support/text.hpp"

namespace wayfix {
namespace {

// One file of a drive.
struct Reel {
  std::shared_ptr<VideoFile> video;
  VideoTelemetry telemetry;
  /// Of its frames, in real time on its own clock.
  std::vector<std::int64_t> times_ns;
  /// When that clock reads zero, on the camera's.
  std::int64_t start_ns = 0;

  /// Of its last frame's end, on the camera's clock.
  [[nodiscard]] std::int64_t end_ns() const {
    return start_ns + times_ns.back() +
           (times_ns.back() - times_ns.front()) / std::max<std::int64_t>(1, std::ssize(times_ns) - 1);
  }
};

Reel open_reel(const Path& file, const RecordingRequest& request) {
  Reel reel{std::make_shared<VideoFile>(file)};
  reel.telemetry = telemetry_of(*reel.video);
  for (const std::int64_t shown_ns : reel.video->index().times_ns) {
    reel.times_ns.push_back(
        request.frame_interval_s
            ? to_nanoseconds(*request.frame_interval_s * static_cast<double>(reel.times_ns.size()))
            : real_time_ns(reel.telemetry, shown_ns));
  }
  return reel;
}

// Dates are cut to whole seconds, so they show only a break or an overlap that is longer. The pictures show
// an overlap exactly.
std::int64_t joined_start_ns(const Reel& before, const Reel& next, std::int64_t stated_ns) {
  constexpr double kRoundingS = 1.5;
  constexpr double kLongestSearchS = 8;
  const double overlap_s = to_seconds(before.end_ns() - stated_ns);
  const std::optional<std::size_t> repeated =
      overlap_s > 0
          ? repeated_frame(*before.video, *next.video, std::min(overlap_s + kRoundingS, kLongestSearchS))
          : std::nullopt;
  before.video->rest();
  next.video->rest();
  if (repeated) return before.start_ns + before.times_ns[*repeated] - next.times_ns.front();
  return std::abs(overlap_s) < kRoundingS ? before.end_ns() - next.times_ns.front() : stated_ns;
}

// A file that cannot be opened ends its clip, since the times of the chapters after it are unknown.
std::vector<Reel> open_drive(const ClipRun& drive, const RecordingRequest& request, Warnings& warnings,
                             std::optional<InputError>& failure) {
  std::vector<Reel> reels;
  for (const Clip& clip : drive) {
    for (const Path& file : clip.files) {
      try {
        Reel reel = open_reel(file, request);
        const std::int64_t stated_ns = clip.start_ns.value_or(reel.video->index().created_ns.value_or(
            request.gnss_offset_s ? 0 : date_in_name(file).value_or(0)));
        reel.start_ns = reels.empty()           ? stated_ns
                        : file == clip.files[0] ? joined_start_ns(reels.back(), reel, stated_ns)
                                                : reels.back().end_ns();
        reels.push_back(std::move(reel));
      } catch (const InputError& error) {
        if (!failure) failure = error;
        warnings.push_back(std::string("Left out: ") + error.what());
        warnings.is_partial = true;
        break;
      }
      if (reels.back().video->index().is_cut) break;
    }
  }
  return reels;
}

// What to add to the camera's clock for UTC.
std::optional<std::int64_t> utc_offset_ns(const std::vector<Reel>& reels) {
  std::vector<std::int64_t> offsets_ns;
  for (const Reel& reel : reels) {
    if (reel.telemetry.start_utc_ns) offsets_ns.push_back(*reel.telemetry.start_utc_ns - reel.start_ns);
  }
  std::sort(offsets_ns.begin(), offsets_ns.end());
  return offsets_ns.empty() ? std::nullopt : std::optional(offsets_ns[(offsets_ns.size() - 1) / 2]);
}

// Frames that the clip before has shown already are left out.
void append_reel(Reel& reel, Recording& recording) {
  constexpr std::int64_t kSameFrameNs = 2'000'000;
  FrameSource& camera = recording.cameras[0];
  if (camera.videos.empty()) {
    camera.describe_by(*reel.video);
    if (camera.make.empty()) camera.make = reel.telemetry.make;
    if (camera.model.empty()) camera.model = reel.telemetry.model;
  }
  for (std::int64_t i = 0; i < std::ssize(reel.times_ns); ++i) {
    const std::int64_t time_ns = reel.start_ns + reel.times_ns[i];
    if (camera.frames.empty() ||
        time_ns > camera.frames.back().timestamp_ns +
                      (camera.frames.back().chapter == camera.videos.size() ? 0 : kSameFrameNs))
      camera.frames.push_back({time_ns, "", i, camera.videos.size()});
  }
  if (reel.video->index().is_cut) recording.warnings.note_cut(reel.video->file(), 0);
  camera.videos.push_back(reel.video);
  SensorLog& log = reel.telemetry.log;
  log.shift(reel.telemetry.is_loosely_tied ? reel.telemetry.start_utc_ns.value_or(0) : reel.start_ns);
  recording.append(log);
}

void describe_video(const VideoTelemetry& first, const std::vector<ClipRun>& drives, Recording& recording) {
  const FrameSource& camera = recording.cameras[0];
  recording.format = first.format == nullptr ? "video" : first.format->name;
  if (camera.videos.size() > 1)
    recording.format += fmt::format(", {} {}", camera.videos.size(),
                                    drives.size() > 1 || drives[0].size() > 1 ? "clips" : "chapters");
  if (drives.size() > 1)
    recording.notes.push_back(fmt::format(
        "The clips are {} drives with breaks between them. wayfix batch gives each its own outputs.",
        drives.size()));
  if (!first.real_times_ns.empty())
    recording.notes.emplace_back("This is a time-lapse. Its frames have the satellites' times.");
  if (first.format != nullptr && recording.gnss.empty()) {
    recording.warnings.push_back(
        fmt::format("{}: this is a {}, but it has no fix: {}", camera.location.string(), first.format->name,
                    first.is_unread ? "its GPS is encrypted by the maker, or in a layout that wayfix does "
                                      "not know. Export it with the maker's player, and give that to --gnss."
                                    : "its GPS was off, or had no signal."));
  }
  for (const std::string& kind : first.unread_tracks) {
    std::vector<std::string>& warnings = recording.warnings;
    (recording.gnss.empty() ? warnings : recording.notes)
        .push_back(fmt::format("{}: it has a data track of the kind {}, which wayfix does not read. If the "
                               "GPS is in there, export that with the maker's player or ExifTool.",
                               camera.location.string(), excerpt(kind)));
  }
}

}  // namespace

bool is_video(const Path& file) {
  static const std::set<std::string> endings{".mp4", ".mov",  ".m4v",  ".mkv",  ".avi", ".ts",
                                             ".mts", ".webm", ".h264", ".h265", ".hevc"};
  std::error_code error;
  if (!std::filesystem::is_regular_file(file, error)) return false;
  if (endings.contains(lower_case(file.extension().string()))) return true;
  return !file.has_extension() && std::filesystem::file_size(file, error) > 8 &&
         read_head(file, 8).ends_with("ftyp");
}

Recording read_drives(const std::vector<ClipRun>& drives, const RecordingRequest& request) {
  constexpr double kLongestReadoutS = 0.1;
  Recording recording;
  recording.has_known_units = true;
  recording.cameras.emplace_back();
  std::optional<InputError> failure;
  std::vector<std::vector<Reel>> opened;
  std::optional<std::int64_t> offset_ns;
  for (const ClipRun& drive : drives) {
    opened.push_back(open_drive(drive, request, recording.warnings, failure));
    if (!offset_ns) offset_ns = utc_offset_ns(opened.back());
  }
  std::erase_if(opened, [](const std::vector<Reel>& reels) { return reels.empty(); });
  if (opened.empty()) throw InputError(failure.value());
  for (std::vector<Reel>& reels : opened) {
    // The camera's clock drifts, so each drive with a fix has its own.
    if (const auto own_ns = utc_offset_ns(reels)) offset_ns = own_ns;
    for (Reel& reel : reels) {
      reel.start_ns += offset_ns.value_or(0);
      append_reel(reel, recording);
    }
  }
  for (const char* part : {"imu", "gnss", "mag"}) recording.files[part] = recording.cameras[0].location;
  recording.camera_clock = offset_ns ? CameraClock::kShared : CameraClock::kUnknown;
  const VideoTelemetry& first = opened[0][0].telemetry;
  describe_video(first, drives, recording);
  recording.calibration.is_stabilised = first.is_stabilised;
  recording.calibration.readout_s =
      first.readout_s > 0 && first.readout_s < kLongestReadoutS ? first.readout_s.value_or(0) : 0;
  use_stated_lens(first.lens, recording);
  return recording;
}

Recording read_video(const RecordingRequest& request) {
  if (!request.is_whole_drive) return read_drives({ClipRun{Clip{chapters_of(request.path)}}}, request);
  Recording recording = read_drives({drive_with(request.path)}, request);
  recording.loose_folder = std::filesystem::absolute(request.path).parent_path();
  return recording;
}

}  // namespace wayfix
