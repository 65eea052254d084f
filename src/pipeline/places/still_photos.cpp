#include "pipeline/places/still_photos.hpp"

#include "io/video/photo_tags.hpp"

namespace wayfix {

bool has_only_stills(const Recording& recording) {
  constexpr double kSlowestTrackedS = 0.7;
  if (recording.cameras.empty())
    return !recording.stills.frames.empty() && recording.imu.empty() &&
           (recording.gnss.empty() || recording.has_fixes_of_stills);
  const std::vector<FrameEntry>& frames = recording.cameras[0].frames;
  return to_seconds(frames.back().timestamp_ns - frames.front().timestamp_ns) >=
         kSlowestTrackedS * static_cast<double>(frames.size() - 1);
}

std::vector<PoseFix> locate_stills(const Recording& recording, Locator& locator,
                                   const std::function<bool(double)>& go_on) {
  const FrameSource& source = recording.pictures();
  const Calibration& calibration = recording.calibration;
  std::vector<PoseFix> fixes;
  Image image;
  for (std::size_t i = 0;
       i < source.frames.size() && go_on(static_cast<double>(i) / static_cast<double>(source.frames.size()));
       ++i) {
    source.read(i, image);
    const bool is_calibrated = !calibration.cameras.empty() && !calibration.lens_is_guess;
    const Camera camera =
        is_calibrated || (!source.has_image_files() && !calibration.cameras.empty())
            ? calibration.cameras[0]
            : camera_of_photo(read_photo_tags(source.file_of(i)), image.width, image.height);
    if (const auto fix = locator.locate(source.frames[i].timestamp_ns,
                                        find_features(image.view(), camera, Detail::kPhoto), std::nullopt))
      fixes.push_back(*fix);
  }
  return fixes;
}

}  // namespace wayfix
