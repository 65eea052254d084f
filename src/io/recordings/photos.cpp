#include <numeric>

#include "core/geometry/units.hpp"
#include "io/recordings/readers.hpp"
#include "io/video/photo_list.hpp"

namespace wayfix {
namespace {

// EXIF's time is cut to whole seconds. Photos that share one are spread over it, and then laid on the line
// through their neighbours, since an interval timer is steady. None leaves its second.
void spread_over_seconds(std::vector<FrameEntry>& frames) {
  constexpr std::ptrdiff_t kNeighbours = 10;
  const std::int64_t first_ns = frames[0].timestamp_ns;
  std::vector<double> spread_s;
  for (auto from = frames.begin(); from != frames.end();) {
    const auto to = std::find_if(from, frames.end(), [&](const FrameEntry& frame) {
      return frame.timestamp_ns != from->timestamp_ns;
    });
    for (auto at = from; at != to; ++at)
      spread_s.push_back(to_seconds(at->timestamp_ns - first_ns) +
                         (static_cast<double>(at - from) + 0.5) / static_cast<double>(to - from));
    from = to;
  }
  for (std::ptrdiff_t i = 0; i < std::ssize(frames); ++i) {
    // Over a window that is even about a photo, the line passes through the mean.
    const std::ptrdiff_t reach = std::min({kNeighbours, i, std::ssize(frames) - 1 - i});
    const double mean_s =
        std::accumulate(spread_s.begin() + i - reach, spread_s.begin() + i + reach + 1, 0.0) /
        static_cast<double>(2 * reach + 1);
    const double second_s = to_seconds(frames[i].timestamp_ns - first_ns);
    const bool is_steady = mean_s > second_s && mean_s < second_s + 1 && std::abs(mean_s - spread_s[i]) < 0.5;
    frames[i].timestamp_ns = first_ns + to_nanoseconds(is_steady ? mean_s : spread_s[i]);
    if (i > 0) frames[i].timestamp_ns = std::max(frames[i].timestamp_ns, frames[i - 1].timestamp_ns + 1);
  }
}

}  // namespace

Recording read_photos(const RecordingRequest& request) {
  constexpr std::int64_t kMadeUpIntervalNs = 1'000'000'000;
  Recording recording;
  recording.format = "photos";
  recording.stills.location = request.path;
  std::vector<ListedPhoto> photos = list_photos(request.path, recording.warnings);
  const auto all_have = [&](auto member) {
    return std::all_of(photos.begin(), photos.end(),
                       [&](const ListedPhoto& photo) { return bool(photo.tags.*member); });
  };
  const bool is_dated = all_have(&PhotoTags::time_ns);
  if (is_dated)
    std::stable_sort(photos.begin(), photos.end(), [](const ListedPhoto& a, const ListedPhoto& b) {
      return a.tags.time_ns < b.tags.time_ns;
    });
  std::vector<FrameEntry>& frames = recording.stills.frames;
  bool shares_seconds = false;
  for (const ListedPhoto& photo : photos) {
    const std::int64_t after_ns = frames.empty() ? 0 : frames.back().timestamp_ns;
    std::int64_t time_ns = is_dated || photo.tags.time_ns > after_ns ? photo.tags.time_ns.value_or(0)
                                                                     : after_ns + kMadeUpIntervalNs;
    if (request.frame_interval_s && !frames.empty())
      time_ns = after_ns + to_nanoseconds(*request.frame_interval_s);
    shares_seconds = shares_seconds || time_ns == after_ns;
    frames.push_back({time_ns, photo.file.filename().string()});
  }
  if (shares_seconds) spread_over_seconds(frames);
  for (std::size_t i = 0; i < photos.size() && request.wants("gnss"); ++i) {
    const PhotoTags& tags = photos[i].tags;
    if (tags.position)
      recording.gnss.push_back({frames[i].timestamp_ns, *tags.position, tags.has_altitude, tags.accuracy_m});
  }
  recording.files["gnss"] = request.path;
  recording.has_fixes_of_stills = !recording.gnss.empty();
  recording.has_zone = all_have(&PhotoTags::has_zone);
  if (!recording.has_zone) recording.camera_clock = CameraClock::kUnknown;
  return recording;
}

}  // namespace wayfix
