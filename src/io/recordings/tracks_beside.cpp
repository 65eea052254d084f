#include "io/recordings/tracks_beside.hpp"

#include "io/recordings/readers.hpp"
#include "io/support/text.hpp"
#include "io/tracks/track_file.hpp"

namespace wayfix {
namespace {

// They lie at the top of the card or in a hidden folder there, and the clips in Normal/Front.
std::vector<Path> logs_of_70mai(const Path& video) {
  constexpr int kLevels = 3;
  std::vector<Path> logs;
  Path folder = std::filesystem::absolute(video);
  for (int level = 0; level < kLevels && logs.empty(); ++level) {
    folder = folder.parent_path();
    for (const Path& place : {folder, folder / ".GPS"}) {
      for (const Path& file : entries_of(place)) {
        if (lower_case(file.filename().string()).starts_with("gpsdata") && is_track(file))
          logs.push_back(file);
      }
    }
  }
  return logs;
}

}  // namespace

bool is_own_track(const Path& file) {
  return is_track(file) &&
         !(file.stem() == "track" && std::filesystem::exists(file.parent_path() / "summary.json"));
}

std::optional<Path> track_of_video(const Path& video) {
  for (const std::string ending :
       {"gpx", "nmea", "fit", "tcx", "kml", "kmz", "geojson", "pos", "srt", "gps", "log", "txt"}) {
    std::string upper = ending;
    for (char& c : upper) c = static_cast<char>(c - 'a' + 'A');
    for (const std::string& own : {ending, upper}) {
      Path file = Path(video).replace_extension(own);
      if (std::filesystem::exists(file) && is_track(file)) return file;
    }
  }
  return std::nullopt;
}

std::vector<Path> tracks_beside(const Recording& recording) {
  const FrameSource& pictures = recording.pictures();
  const bool is_loose = !recording.loose_folder.empty();
  if (!recording.gnss.empty() || (!is_loose && recording.camera_clock != CameraClock::kUnknown)) return {};
  std::vector<Path> tracks;
  for (const std::shared_ptr<VideoFile>& video : pictures.videos) {
    if (const std::optional<Path> track = track_of_video(video->file())) tracks.push_back(*track);
  }
  if (tracks.empty() && !pictures.videos.empty()) tracks = logs_of_70mai(pictures.location);
  if (!tracks.empty() || !is_loose) return tracks;
  for (const Path& file : entries_of(recording.loose_folder)) {
    if (is_own_track(file)) tracks.push_back(file);
  }
  return tracks.size() == 1 ? tracks : std::vector<Path>();
}

}  // namespace wayfix
