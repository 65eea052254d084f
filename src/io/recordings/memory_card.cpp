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
  static const std::set<std::string> fronts{"fh", "a", "front"};
  static const std::set<std::string> others{"rh",   "rl",    "fl",       "c",        "t",     "rear",
                                            "back", "cabin", "interior", "repeater", "pillar"};
  // Whatever letter a maker has for the mode, the camera's follows it.
  const char camera = !word.empty() && word.size() <= 2 ? word.back() : ' ';
  if (fronts.contains(word) || camera == 'f') return Facing::kFront;
  return others.contains(word) || camera == 'r' || camera == 'b' || camera == 'i' ? Facing::kOther
                                                                                  : Facing::kUnmarked;
}

// The letters of a clip's name tell its mode and its camera.
std::string letters_of(const Path& video) {
  std::string letters = lower_case(video.stem().string());
  std::erase_if(letters, [](char c) { return c < 'a' || c > 'z'; });
  return letters;
}

// One camera writes an event's or a parking clip beside its continuous ones, under other letters or in a
// folder for them.
bool are_of_two_modes(const Clip& a, const Clip& b) {
  const auto is_set_apart = [](const Clip& clip) {
    const std::string folder = lower_case(clip.files[0].parent_path().filename().string());
    return folder == "ro" ||
           std::ranges::any_of(std::array{"ev", "park", "lock", "emer", "sos", "protect", "manual"},
                               [&](const char* word) { return folder.starts_with(word); });
  };
  return a.size == b.size && date_in_name(a.files[0]) && date_in_name(b.files[0]) &&
         (letters_of(a.files[0]) != letters_of(b.files[0]) || is_set_apart(a) != is_set_apart(b));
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
  return (break_s > -kLongestOverlapS || are_of_two_modes(last, next)) &&
         break_s < (last.length_ns > 0 ? kLongestBreakS : kLongestClipS);
}

// It lies within the clip before it, or between that and the next, which follow one another.
bool is_shown_by_others(const Clip& before, const Clip& clip, const Clip* next) {
  // Names are cut to whole seconds.
  constexpr std::int64_t kRoundingNs = 1'500'000'000;
  if (!before.start_ns || !clip.start_ns || !are_of_two_modes(before, clip)) return false;
  std::int64_t shown_ns = *before.start_ns + before.length_ns;
  if (next != nullptr && next->start_ns && *next->start_ns < shown_ns + kRoundingNs)
    shown_ns = std::max(shown_ns, *next->start_ns + next->length_ns);
  return *clip.start_ns + kRoundingNs < *before.start_ns + before.length_ns &&
         *clip.start_ns + clip.length_ns < shown_ns + kRoundingNs;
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
    const Facing facing = facing_of(clip.files[0]);
    return front != fronts_ns.end() &&
           (facing == Facing::kOther
                ? *front - kTogetherNs <= clip.start_ns
                : facing == Facing::kUnmarked && fronts_ns.contains(clip.start_ns.value_or(0)));
  });
  std::stable_sort(clips.begin(), clips.end(), [](const Clip& a, const Clip& b) {
    return std::pair(a.start_ns, b.length_ns) < std::pair(b.start_ns, a.length_ns);
  });
  for (auto own = clips.begin(); own != clips.end(); ++own) {
    const Clip& clip = *own;
    if (!card.drives.empty() && is_shown_by_others(card.drives.back().back(), clip,
                                                   std::next(own) == clips.end() ? nullptr : &own[1])) {
      ++card.left_out;
      continue;
    }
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
