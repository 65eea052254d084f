#pragma once

#include "io/video/video_file.hpp"

namespace wayfix {

/// The frame near the end of `before` that `after` begins with again, if the picture shows one. It looks at
/// the last `within_s`.
std::optional<std::size_t> repeated_frame(VideoFile& before, VideoFile& after, double within_s);

}  // namespace wayfix
