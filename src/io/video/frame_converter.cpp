#include "io/video/frame_converter.hpp"

#include <algorithm>
#include <array>

namespace wayfix {

std::shared_ptr<AVFrame> owned_frame(AVFrame* frame) {
  if (frame == nullptr) throw std::bad_alloc();
  return {frame, [](AVFrame* done) { WAYFIX_FFMPEG(av_frame_free)(&done); }};
}

bool has_luma_plane(const AVFrame& frame) {
  const AVPixFmtDescriptor* layout =
      WAYFIX_FFMPEG(av_pix_fmt_desc_get)(static_cast<AVPixelFormat>(frame.format));
  return (layout->flags & (AV_PIX_FMT_FLAG_RGB | AV_PIX_FMT_FLAG_PAL)) == 0 && layout->comp[0].depth == 8 &&
         layout->comp[0].step == 1;
}

void FrameConverter::convert(const AVFrame& frame, Image& image) {
  if (has_luma_plane(frame) && image.channels == 1) {
    for (std::ptrdiff_t y = 0; y < image.height; ++y)
      std::copy_n(frame.data[0] + y * frame.linesize[0], image.width, &image.pixels[y * image.width]);
    return;
  }
  scaler_.reset(WAYFIX_FFMPEG(sws_getCachedContext)(
      scaler_.release(), image.width, image.height, static_cast<AVPixelFormat>(frame.format), image.width,
      image.height, image.channels == 1 ? AV_PIX_FMT_GRAY8 : AV_PIX_FMT_RGB24, SWS_POINT, nullptr, nullptr,
      nullptr));
  constexpr std::size_t kOverrun = 256;  // The converter writes whole vectors.
  const std::size_t size = image.pixels.size();
  image.pixels.resize(size + kOverrun);
  const std::array<std::uint8_t*, 4> planes{image.pixels.data()};
  const std::array<int, 4> strides{image.width * image.channels};
  const auto scale = WAYFIX_FFMPEG(sws_scale);
  if (scaler_)
    scale(scaler_.get(), frame.data, frame.linesize, 0, image.height, planes.data(), strides.data());
  image.pixels.resize(size);
}

}  // namespace wayfix
