#include "pipeline/run/photo_clock.hpp"

#include <fmt/format.h>

#include "core/integrity/findings.hpp"
#include "io/recordings/motion_match.hpp"
#include "io/video/photo_tags.hpp"
#include "pipeline/places/pose_solvers.hpp"

namespace wayfix {
namespace {

struct PhotoClockParameters {
  /// Photos that are farther apart share no view.
  double longest_interval_s = 6;
  /// The match is tried again after each so many pairs, since a straight road shows nothing.
  std::size_t pairs_per_try = 40;
  /// Each photo takes a tenth of a second, so no more are looked at.
  std::size_t most_pairs = 240;
  /// EXIF's times are whole seconds, so a smaller offset is no fault.
  double least_offset_s = 1;
  /// What is assumed of a clock that could not be checked.
  double unchecked_sigma_s = 2;
};
constexpr PhotoClockParameters kPhotoClock;

std::optional<ImageFeatures> features_of(const FrameSource& photos, std::size_t index) try {
  const PhotoTags tags = read_photo_tags(photos.file_of(index));
  if (tags.is_panorama) return std::nullopt;
  Image image;
  photos.read(index, image);
  return find_features(image.view(), camera_of_photo(tags, image.width, image.height));
} catch (const InputError&) {
  // A damaged photo is reported when it is geotagged.
  return std::nullopt;
}

std::optional<MatchedOffset> match_photos(const FrameSource& photos, const std::vector<GnssFix>& track) {
  std::vector<SeenTurn> turns;
  std::optional<ImageFeatures> before;
  for (std::size_t i = 1, pairs = 0; i < photos.frames.size() && pairs < kPhotoClock.most_pairs; ++i) {
    const TimeSpan span{photos.frames[i - 1].timestamp_ns, photos.frames[i].timestamp_ns};
    if (span.length_s() > kPhotoClock.longest_interval_s) {
      before.reset();
      continue;
    }
    if (!before) before = features_of(photos, i - 1);
    std::optional<ImageFeatures> after = features_of(photos, i);
    if (before && after) {
      std::vector<Match> matches = match_features(*before, *after);
      if (const std::optional<Pose> T_before_after = relative_pose(*before, *after, matches))
        turns.push_back({span.from_ns, span.to_ns, -log_rotation(T_before_after->rotation).y()});
    }
    before = std::move(after);
    if (++pairs % kPhotoClock.pairs_per_try != 0) continue;
    if (const std::optional<MatchedOffset> match = offset_by_turns(turns, track)) return match;
  }
  return offset_by_turns(turns, track);
}

}  // namespace

void align_photo_clock(Recording& recording) {
  FrameSource& photos = recording.stills;
  if (photos.frames.empty() || recording.format != "photos" || recording.gnss.empty() ||
      recording.has_given_offset || recording.files["gnss"] == photos.location)
    return;
  const std::optional<MatchedOffset> match = match_photos(photos, recording.gnss);
  recording.gnss_clock_sigma_s = match ? match->sigma_s : kPhotoClock.unchecked_sigma_s;
  if (!match) {
    recording.notes.emplace_back(
        "The photos' turns do not show how far their clock is off, so it is trusted. Give --gnss-offset if "
        "you know better.");
    return;
  }
  photos.shift(match->offset_ns);
  const double offset_s = to_seconds(match->offset_ns);
  if (std::abs(offset_s) < kPhotoClock.least_offset_s) return;
  recording.warnings.note(
      finding_of("clock_offset", {photos.frames.front().timestamp_ns, photos.frames.back().timestamp_ns},
                 recording.gnss[0].timestamp_ns,
                 fmt::format("by the photos' turns the camera's clock is {:.1f} s {} the track's, its zone "
                             "aside. The photos were moved to that one.",
                             std::abs(offset_s), offset_s > 0 ? "behind" : "ahead of")));
}

}  // namespace wayfix
