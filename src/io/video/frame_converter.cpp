#include "io/video/frame_converter.hpp"
#include "io/video/wide_colour.hpp"

#include <algorithm>
#include <array>

namespace wayfix {
namespace {

bool is_interlaced(const AVFrame& frame) {
#ifdef AV_FRAME_FLAG_INTERLACED
  return (frame.flags & AV_FRAME_FLAG_INTERLACED) != 0;
#else
  return frame.interlaced_frame != 0;
#endif
}

// A video that states no matrix is taken as BT.601, as FFmpeg takes it.
void set_matrix_and_range(SwsContext* scaler, const AVFrame& frame) {
  constexpr int kUnity = 1 << 16;
  const int* matrix = WAYFIX_FFMPEG(sws_getCoefficients)(frame.colorspace);
  WAYFIX_FFMPEG(sws_setColorspaceDetails)
  (scaler, matrix, frame.color_range == AVCOL_RANGE_JPEG ? 1 : 0, matrix, 1, 0, kUnity, kUnity);
}

// Empty where the values can be shown as they are.
std::optional<Transfer> wide_transfer_of(const AVFrame& frame) {
  if (frame.color_trc == AVCOL_TRC_SMPTE2084) return Transfer::kPerceptual;
  if (frame.color_trc == AVCOL_TRC_ARIB_STD_B67) return Transfer::kHybridLog;
  return frame.color_primaries == AVCOL_PRI_BT2020 ? std::optional(Transfer::kGamma) : std::nullopt;
}

}  // namespace

std::shared_ptr<AVFrame> owned_frame(AVFrame* frame) {
  if (frame == nullptr) throw std::bad_alloc();
  return {frame, [](AVFrame* done) { WAYFIX_FFMPEG(av_frame_free)(&done); }};
}

bool has_luma_plane(const AVFrame& frame) {
  const AVPixFmtDescriptor* layout =
      WAYFIX_FFMPEG(av_pix_fmt_desc_get)(static_cast<AVPixelFormat>(frame.format));
  return (layout->flags & (AV_PIX_FMT_FLAG_RGB | AV_PIX_FMT_FLAG_PAL)) == 0 && layout->comp[0].depth == 8 &&
         layout->comp[0].step == 1 && !is_interlaced(frame);
}

void FrameConverter::convert(const AVFrame& frame, Image& image) {
  if (has_luma_plane(frame) && image.channels == 1) {
    for (std::ptrdiff_t y = 0; y < image.height; ++y)
      std::copy_n(frame.data[0] + y * frame.linesize[0], image.width, &image.pixels[y * image.width]);
    return;
  }
  const std::optional<Transfer> transfer = image.channels == 3 ? wide_transfer_of(frame) : std::nullopt;
  // The two fields of an interlaced frame are of different moments, so one is stretched over both.
  const int fields = is_interlaced(frame) && image.height > 3 ? 2 : 1;
  std::array<int, 4> from_strides{};
  for (std::size_t i = 0; i < from_strides.size(); ++i) from_strides[i] = fields * frame.linesize[i];
  scaler_.reset(
      WAYFIX_FFMPEG(sws_getCachedContext)(scaler_.release(), image.width, image.height / fields,
                                          static_cast<AVPixelFormat>(frame.format), image.width, image.height,
                                          transfer              ? AV_PIX_FMT_RGB48
                                          : image.channels == 1 ? AV_PIX_FMT_GRAY8
                                                                : AV_PIX_FMT_RGB24,
                                          fields == 1 ? SWS_POINT : SWS_BILINEAR, nullptr, nullptr, nullptr));
  if (!scaler_) return;
  if (image.channels == 3 &&
      (frame.color_range != AVCOL_RANGE_UNSPECIFIED || frame.colorspace != AVCOL_SPC_UNSPECIFIED))
    set_matrix_and_range(scaler_.get(), frame);
  constexpr std::size_t kOverrun = 256;  // The converter writes whole vectors.
  const std::size_t size = image.pixels.size();
  image.pixels.resize(size + kOverrun);
  std::vector<std::uint16_t> wide(transfer ? size + kOverrun : 0);
  const std::array<std::uint8_t*, 4> planes{transfer ? reinterpret_cast<std::uint8_t*>(wide.data())
                                                     : image.pixels.data()};
  const std::array<int, 4> strides{image.width * image.channels * (transfer ? 2 : 1)};
  const auto scale = WAYFIX_FFMPEG(sws_scale);
  scale(scaler_.get(), frame.data, from_strides.data(), 0, image.height / fields, planes.data(),
        strides.data());
  image.pixels.resize(size);
  if (transfer) to_srgb(wide, *transfer, image.pixels);
}

}  // namespace wayfix
