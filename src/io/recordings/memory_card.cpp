#include "io/recordings/memory_card.hpp"

#include <fmt/format.h>
#include "core/geometry/units.hpp"
#include "io/recordings/readers.hpp"
#include "io/support/text.hpp"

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

enum class Facing { kUnmarked, kFront, kOther };

Facing facing_of_word(const std::string& word) {
  static const std::set<std::string> fronts{"f", "nf", "ef", "pf", "mf", "fh", "a", "front"};
  static const std::set<std::string> others{
      "r",  "nr", "er", "pr", "mr", "rh",   "rl",   "fl",    "b",        "c",        "i",
      "ni", "ei", "pi", "mi", "t",  "rear", "back", "cabin", "interior", "repeater", "pillar"};
  return fronts.contains(word) ? Facing::kFront : others.contains(word) ? Facing::kOther : Facing::kUnmarked;
}

// A dashcam's name ends with its camera, after the mode if there is one: F, R, NF, NR, "front". Nextbase's FL
// is a small copy.
Facing facing_of(const Path& video) {
  const std::string stem = lower_case(video.stem().string());
  const std::size_t last = stem.find_last_not_of("abcdefghijklmnopqrstuvwxyz");
  const auto digits = std::count_if(stem.begin(), stem.end(), [](char c) { return c >= '0' && c <= '9'; });
  return digits >= 4 ? facing_of_word(stem.substr(last + 1)) : Facing::kUnmarked;
}

Clip clip_of(const Path& video) {
  Clip clip{chapters_of(video), date_in_name(video)};
  try {
    for (const Path& file : clip.files) {
      const VideoIndex header = read_video_header(file);
      if (!clip.start_ns) clip.start_ns = header.created_ns;
      clip.length_ns += header.stated_length_ns;
      clip.size = header.size;
    }
  } catch (const InputError&) {
    return clip;  // It is named when it is read.
  }
  return clip;
}

bool goes_on(const ClipRun& drive, const Clip& next) {
  // Clips overlap by up to a few seconds. A camera takes longer than the second to switch off and on.
  constexpr double kLongestOverlapS = 5;
  constexpr double kLongestBreakS = 10;
  // One that was cut off has no length; a camera writes up to ten minutes to a file.
  constexpr double kLongestClipS = 600;
  const Clip& last = drive.back();
  if (!last.start_ns || !next.start_ns ||
      (last.length_ns > 0 && next.length_ns > 0 && last.size != next.size))
    return false;
  const double break_s = to_seconds(*next.start_ns - *last.start_ns - last.length_ns);
  if (*next.start_ns == *last.start_ns) return false;
  return break_s > -kLongestOverlapS && break_s < (last.length_ns > 0 ? kLongestBreakS : kLongestClipS);
}

}  // namespace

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

std::optional<std::int64_t> date_in_name(const Path& video) {
  const std::string stem = video.stem().string();
  const auto is_digit = [](char c) { return c >= '0' && c <= '9'; };
  for (std::size_t at = stem.find("20"); at != std::string::npos; at = stem.find("20", at + 1)) {
    if (at > 0 && is_digit(stem[at - 1])) continue;
    std::string d;
    std::copy_if(stem.begin() + static_cast<std::ptrdiff_t>(at), stem.end(), std::back_inserter(d), is_digit);
    if (d.size() < 14) break;
    const auto date_ns =
        parse_date_time(fmt::format("{}-{}-{}T{}:{}:{}", d.substr(0, 4), d.substr(4, 2), d.substr(6, 2),
                                    d.substr(8, 2), d.substr(10, 2), d.substr(12, 2)));
    if (date_ns) return date_ns;
  }
  return std::nullopt;
}

bool is_of_locked_clips(const Path& folder) {
  return lower_case(folder.filename().string()) == "ro";
}

bool is_of_other_camera(const Path& folder) {
  const auto facing = [](const Path& path) { return facing_of_word(lower_case(path.filename().string())); };
  const auto is_named = [](const Path& path) { return path.filename().string().size() > 2; };
  if (!is_named(folder) || facing(folder) != Facing::kOther) return false;
  const std::vector<Path> siblings = entries_of(folder.parent_path());
  return std::any_of(siblings.begin(), siblings.end(),
                     [&](const Path& other) { return is_named(other) && facing(other) == Facing::kFront; });
}

std::vector<Path> videos_in(const Path& folder, int depth) {
  std::vector<Path> videos;
  std::vector<std::pair<Path, int>> open{{folder, depth}};
  while (!open.empty()) {
    const auto [at, left] = open.back();
    open.pop_back();
    for (const Path& entry : entries_of(at)) {
      if (is_video(entry) && chapters_of(entry).front() == entry) videos.push_back(entry);
      const bool is_wanted = left > 0 ? !is_of_other_camera(entry) : left == 0 && is_of_locked_clips(entry);
      if (is_wanted && std::filesystem::is_directory(entry)) open.emplace_back(entry, left - 1);
    }
  }
  std::sort(videos.begin(), videos.end());
  return videos;
}

CardDrives drives_of(const std::vector<Path>& videos) {
  // Letters may as well number drives, so another camera's clip must have a front one's date.
  constexpr std::int64_t kTogetherNs = 3'000'000'000;
  std::vector<Clip> clips;
  std::set<std::int64_t> fronts_ns;
  for (const Path& video : videos) {
    const Clip& clip = clips.emplace_back(clip_of(video));
    if (clip.start_ns && facing_of(video) == Facing::kFront) fronts_ns.insert(*clip.start_ns);
  }
  CardDrives card;
  card.left_out = std::erase_if(clips, [&](const Clip& clip) {
    const auto front = fronts_ns.lower_bound(clip.start_ns.value_or(0) - kTogetherNs);
    return facing_of(clip.files[0]) == Facing::kOther && front != fronts_ns.end() &&
           *front - kTogetherNs <= clip.start_ns;
  });
  std::stable_sort(clips.begin(), clips.end(),
                   [](const Clip& a, const Clip& b) { return a.start_ns < b.start_ns; });
  for (const Clip& clip : clips) {
    if (card.drives.empty() || !goes_on(card.drives.back(), clip)) card.drives.emplace_back();
    card.drives.back().push_back(clip);
  }
  return card;
}

ClipRun drive_with(const Path& video) {
  const Path own = std::filesystem::absolute(chapters_of(video).front());
  const Path folder = own.parent_path();
  for (const ClipRun& drive :
       drives_of(videos_in(is_of_locked_clips(folder) ? folder.parent_path() : folder)).drives) {
    if (std::any_of(drive.begin(), drive.end(), [&](const Clip& clip) { return clip.files[0] == own; }))
      return drive;
  }
  return {{chapters_of(video)}};
}

}  // namespace wayfix
