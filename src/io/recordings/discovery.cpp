#include "io/recordings/discovery.hpp"

#include <algorithm>

#include "io/recordings/formats.hpp"
#include "io/recordings/memory_card.hpp"
#include "io/recordings/readers.hpp"
#include "io/recordings/tracks_beside.hpp"
#include "io/support/text.hpp"
#include "io/tracks/fleet_table.hpp"
#include "io/video/photo_list.hpp"

namespace wayfix {

namespace {

bool is_zip(const Path& file) {
  return lower_case(file.extension().string()) == ".zip";
}

// A track with a video's name belongs to that video, and so does a folder's only track to all its clips or
// photos.
std::vector<FoundRecording> loose_recordings(const Path& folder, const std::vector<Path>& entries) {
  const std::vector<Path> videos = videos_in(folder);
  const std::vector<ClipRun> drives = drives_of(videos).drives;
  std::vector<Path> tracks;
  std::vector<FoundRecording> found;
  bool has_map = false;
  for (const Path& entry : entries) {
    if (!std::filesystem::is_regular_file(entry)) continue;
    has_map = has_map || entry.filename().string().starts_with("map.osm");
    if (is_zip(entry) || is_bag(entry)) found.push_back({entry});
    if (is_own_track(entry)) tracks.push_back(entry);
  }
  const auto photos = std::count_if(entries.begin(), entries.end(), is_photo);
  if (found.empty() && tracks.size() <= 1 &&
      ((drives.size() == 1 && (has_map || !tracks.empty())) ||
       (drives.empty() && photos > 1 && !tracks.empty())))
    return {{folder}};
  const bool are_dated =
      std::all_of(drives.begin(), drives.end(), [](const ClipRun& drive) { return drive[0].start_ns; });
  const bool is_shared = tracks.size() == 1 && !drives.empty() && are_dated &&
                         std::none_of(videos.begin(), videos.end(), track_of_video);
  for (const ClipRun& drive : drives) found.push_back({drive[0].files[0], drive.size() > 1 || is_shared});
  std::set<Path> stems;
  for (const Path& video : videos) stems.insert(video.stem());
  for (const Path& track : tracks) {
    if (!is_shared && !stems.contains(track.stem())) found.push_back({track});
  }
  return found;
}

// A table beside wayfix's own summary or index is one of its outputs.
void add_loose_tables(const Path& folder, const std::vector<Path>& entries, Discovery& found) {
  if (std::filesystem::exists(folder / "summary.json") || std::filesystem::exists(folder / "fleet.gpkg"))
    return;
  for (const Path& entry : entries) {
    const std::string ending = lower_case(entry.extension().string());
    if ((ending != ".csv" && ending != ".tsv") || !std::filesystem::is_regular_file(entry)) continue;
    // True positions and marks lie beside recordings, and have a time and a place too.
    if (is_table_of_fixes(entry) && !lower_case(entry.filename().string()).starts_with("truth")) {
      found.recordings.push_back({entry});
    } else {
      found.skipped.push_back(entry);
    }
  }
}

void gather_recordings(const Path& folder, int depth, const Path& left_out, Discovery& found) try {
  constexpr int kDeepestFolder = 4;
  if (format_of(folder) != nullptr) return found.recordings.push_back({folder});
  if (std::filesystem::exists(folder / "pavement.json")) return found.surveys.push_back(folder);
  const std::vector<Path> entries = entries_of(folder);
  const std::vector<FoundRecording> loose = loose_recordings(folder, entries);
  found.recordings.insert(found.recordings.end(), loose.begin(), loose.end());
  if (loose.empty() || loose.front().path != folder) add_loose_tables(folder, entries, found);
  for (const Path& entry : entries) {
    if (depth < kDeepestFolder && std::filesystem::is_directory(entry) && entry != left_out &&
        !is_of_other_camera(entry) && !is_of_locked_clips(entry))
      gather_recordings(entry, depth + 1, left_out, found);
  }
} catch (const std::runtime_error&) {  // It cannot be read, which its job will report.
  found.recordings.push_back({folder});
}

void add_file(const Path& file, Footprint& footprint) {
  std::error_code error;
  const std::uintmax_t bytes = std::filesystem::file_size(file, error);
  if (error) return;
  footprint.bytes += bytes;
  footprint.stamp +=
      stable_hash(file.string() + " " + std::to_string(bytes) + " " +
                  std::to_string(std::filesystem::last_write_time(file, error).time_since_epoch().count()));
}

}  // namespace

Discovery find_recordings(const Path& path, const Path& left_out) {
  Discovery found;
  if (std::filesystem::is_directory(path)) gather_recordings(path, 0, left_out, found);
  if (found.recordings.empty() && found.surveys.empty()) found.recordings.push_back({path});
  return found;
}

Footprint footprint_of(const FoundRecording& recording, const Path& left_out) {
  const Path& input = recording.path;
  Footprint footprint;
  std::error_code error;
  if (std::filesystem::is_regular_file(input, error)) {
    // Any file beside it may be a further clip, or the track.
    for (const Path& file : recording.is_whole_drive ? entries_of(input.parent_path()) : chapters_of(input))
      add_file(file, footprint);
    if (const std::optional<Path> track = track_of_video(input)) add_file(*track, footprint);
    return footprint;
  }
  using Walk = std::filesystem::recursive_directory_iterator;
  for (Walk walk(input, std::filesystem::directory_options::follow_directory_symlink, error);
       !error && walk != Walk(); walk.increment(error)) {
    if (walk->path() == left_out) walk.disable_recursion_pending();
    add_file(walk->path(), footprint);
  }
  return footprint;
}

}  // namespace wayfix
