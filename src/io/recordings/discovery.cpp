#include "io/recordings/discovery.hpp"

#include <algorithm>

#include "io/recordings/formats.hpp"
#include "io/recordings/readers.hpp"
#include "io/support/text.hpp"

namespace wayfix {

namespace {

bool is_zip(const Path& file) {
  return lower_case(file.extension().string()) == ".zip";
}

// A track with a video's name belongs to that video, and so does a folder's only track to its only video.
std::vector<Path> loose_recordings(const Path& folder, const std::vector<Path>& entries) {
  std::vector<Path> videos;
  std::vector<Path> others;
  for (const Path& entry : entries) {
    const bool is_output =
        entry.filename() == "track.gpx" && std::filesystem::exists(folder / "summary.json");
    if (is_output || !std::filesystem::is_regular_file(entry)) continue;
    if (is_video(entry) && chapters_of(entry).front() == entry) videos.push_back(entry);
    if (is_track(entry) || is_zip(entry)) others.push_back(entry);
  }
  if (videos.size() == 1 && others.size() <= 1 && std::none_of(others.begin(), others.end(), is_zip) &&
      (!others.empty() || std::any_of(entries.begin(), entries.end(), [](const Path& entry) {
        return entry.filename().string().starts_with("map.osm");
      })))
    return {folder};
  std::erase_if(others, [&](const Path& file) {
    return !is_zip(file) && std::any_of(videos.begin(), videos.end(),
                                        [&](const Path& video) { return video.stem() == file.stem(); });
  });
  videos.insert(videos.end(), others.begin(), others.end());
  return videos;
}

void gather_recordings(const Path& folder, int depth, std::vector<Path>& found) try {
  constexpr int kDeepestFolder = 4;
  if (format_of(folder) != nullptr) return found.push_back(folder);
  const std::vector<Path> entries = entries_of(folder);
  for (const Path& recording : loose_recordings(folder, entries)) found.push_back(recording);
  for (const Path& entry : entries) {
    if (depth < kDeepestFolder && std::filesystem::is_directory(entry))
      gather_recordings(entry, depth + 1, found);
  }
} catch (const std::runtime_error&) {  // It cannot be read, which its job will report.
  found.push_back(folder);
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

std::vector<Path> find_recordings(const Path& path) {
  std::vector<Path> found;
  if (std::filesystem::is_directory(path)) gather_recordings(path, 0, found);
  return found.empty() ? std::vector{path} : found;
}

Footprint footprint_of(const Path& input, const Path& left_out) {
  Footprint footprint;
  std::error_code error;
  if (std::filesystem::is_regular_file(input, error)) {
    for (const Path& chapter : chapters_of(input)) add_file(chapter, footprint);
    for (const char* ending : kTrackEndings) add_file(Path(input).replace_extension(ending), footprint);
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
