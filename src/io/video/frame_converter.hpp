#pragma once

#include <memory>

#include "io/video/ffmpeg.hpp"
#include "io/video/image_file.hpp"

namespace wayfix {

/// Throws std::bad_alloc for null.
std::shared_ptr<AVFrame> owned_frame(AVFrame* frame);

/// Whether its first plane is 8-bit grey as it stands.
bool has_luma_plane(const AVFrame& frame);

/// From a decoder's frames to images.
class FrameConverter {
 public:
  /// The image has the frame's size already. Colour is sRGB, whatever the frame's matrix, range and primaries
  /// are.
  void convert(const AVFrame& frame, Image& image);

 private:
  std::unique_ptr<SwsContext, void (*)(SwsContext*)> scaler_{nullptr, [](SwsContext* done) {
                                                               WAYFIX_FFMPEG(sws_freeContext)(done);
                                                             }};
};

}  // namespace wayfix
