#include <fmt/format.h>
#include "core/geometry/camera_model.hpp"
#include "io/recordings/readers.hpp"
#include "io/support/text.hpp"
#include "io/video/mp4_boxes.hpp"

namespace wayfix {
namespace {

// GOPR0042 goes on in GP010042; GH010042 in GH020042, and likewise with GX and GS. Returns the recording's
// name and the chapter's number.
std::optional<std::pair<std::string, int>> gopro_chapter(const Path& file) {
  const std::string name = lower_case(file.filename().string());
  if (name.size() != 12 || name[0] != 'g' || name.find_first_not_of("0123456789", 4) != 8)
    return std::nullopt;
  if (name.starts_with("gopr")) return std::pair("p" + name.substr(4), 0);
  if (name.find_first_not_of("0123456789", 2) != 8) return std::nullopt;
  return std::pair(name[1] + name.substr(4), std::stoi(name.substr(2, 2)));
}

Telemetry telemetry_of(const VideoFile& video) {
  const auto& data = video.index().data;
  if (data.contains("gpmd")) return parse_gpmf(data.at("gpmd"), read_user_box(video.file(), "GPMF"));
  return data.contains("camm") ? parse_camm(data.at("camm")) : Telemetry();
}

// To the end of the last frame.
std::int64_t length_ns(const VideoIndex& index) {
  const std::vector<std::int64_t>& times = index.times_ns;
  return times.back() + (times.back() - times.front()) / std::max<std::int64_t>(1, std::ssize(times) - 1);
}

void guess_action_lens(const Telemetry& telemetry, Recording& recording) {
  constexpr double kWideDiagonalDeg = 133;
  recording.calibration.readout_s =
      telemetry.readout_s > 0 && telemetry.readout_s < 0.1 ? telemetry.readout_s.value_or(0) : 0;
  const bool is_stated = telemetry.diagonal_view_deg > 40 && telemetry.diagonal_view_deg < 170;
  if (!is_stated && !telemetry.is_fisheye) return;
  const double half_view =
      (is_stated ? telemetry.diagonal_view_deg.value_or(0) : kWideDiagonalDeg) * kDegree / 2;
  const Image image = recording.cameras[0].first_image().first;
  Camera camera = camera_from_view(image.width, image.height, 90);
  camera.fx = camera.fy =
      std::hypot(image.width, image.height) / 2 / (telemetry.is_fisheye ? half_view : std::tan(half_view));
  if (telemetry.is_fisheye) camera.distortion = Distortion::kEquidistant;
  recording.calibration.cameras = {camera};
  recording.calibration.lens_is_guess = true;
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

std::vector<Path> chapters_of(const Path& video) {
  const auto own = gopro_chapter(video);
  if (!own) return {video};
  std::map<int, Path> found;
  for (const Path& file : entries_of(std::filesystem::absolute(video).parent_path())) {
    const auto chapter = gopro_chapter(file);
    if (chapter && chapter->first == own->first)
      found[chapter->second] = video.parent_path() / file.filename();
  }
  // Past a missing chapter the times would be wrong.
  int number = own->second;
  while (found.contains(number - 1)) --number;
  std::vector<Path> chapters;
  for (; found.contains(number); ++number) chapters.push_back(found[number]);
  return chapters;
}

Recording read_video(const RecordingRequest& request) {
  Recording recording;
  recording.has_known_units = true;
  FrameSource& camera = recording.cameras.emplace_back();
  Telemetry whole;
  std::int64_t start_ns = 0;
  for (const Path& file : chapters_of(request.path)) {
    std::shared_ptr<VideoFile> video;
    try {
      video = std::make_shared<VideoFile>(file);
    } catch (const InputError&) {
      if (camera.videos.empty()) throw;
      recording.warnings.note_cut(file, 0);
      break;
    }
    Telemetry chapter = telemetry_of(*video);
    chapter.log.shift(start_ns);
    if (camera.videos.empty()) whole = chapter;
    whole.log.append(chapter.log);
    if (chapter.start_utc_ns && !whole.start_utc_ns) whole.start_utc_ns = *chapter.start_utc_ns - start_ns;
    camera.add_video(video, start_ns, recording.warnings);
    start_ns += length_ns(video->index());
    if (video->index().is_cut) break;
  }
  const VideoIndex& first = camera.videos[0]->index();
  recording.format = first.data.contains("gpmd")   ? "GoPro video"
                     : first.data.contains("camm") ? "video with CAMM"
                                                   : "video";
  if (camera.videos.size() > 1) recording.format += fmt::format(", {} chapters", camera.videos.size());
  recording.calibration.is_stabilised = whole.is_stabilised;
  recording.take(std::move(whole.log), request.path);
  const std::int64_t utc_ns = whole.start_utc_ns.value_or(first.created_ns.value_or(0));
  camera.shift(utc_ns);
  recording.shift(utc_ns);
  recording.camera_clock = whole.start_utc_ns ? CameraClock::kShared : CameraClock::kUnknown;
  guess_action_lens(whole, recording);
  return recording;
}

}  // namespace wayfix
