#include "io/video/video_file.hpp"

#include <algorithm>
#include <array>
#include "io/video/video_container.hpp"

namespace wayfix {

struct VideoFile::Decoder {
  VideoContainer container;
  std::shared_ptr<AVCodecContext> codec;
  std::shared_ptr<AVFrame> frame{WAYFIX_FFMPEG(av_frame_alloc)(), [](AVFrame* done) {
                                   WAYFIX_FFMPEG(av_frame_free)(&done);
                                 }};
  std::unique_ptr<SwsContext, decltype(&sws_freeContext)> converter{nullptr, WAYFIX_FFMPEG(sws_freeContext)};
  /// The number of the frame that `frame` holds.
  std::int64_t number = -1;

  explicit Decoder(const Path& file) : container(file) {
    const AVCodec* kind = WAYFIX_FFMPEG(avcodec_find_decoder)(container.video().codecpar->codec_id);
    codec.reset(WAYFIX_FFMPEG(avcodec_alloc_context3)(kind), [](AVCodecContext* done) {
      WAYFIX_FFMPEG(avcodec_free_context)(&done);
    });
    container.check(WAYFIX_FFMPEG(avcodec_parameters_to_context)(codec.get(), container.video().codecpar));
    codec->thread_count = 1;
    codec->max_pixels = kMostPixels;
    container.check(WAYFIX_FFMPEG(avcodec_open2)(codec.get(), kind, nullptr));
  }

  // False at the end. Without stamps, a packet that does not decode still counts, so later numbers hold.
  bool next(const std::vector<std::int64_t>& stamps) {
    while (true) {
      const int status = WAYFIX_FFMPEG(avcodec_receive_frame)(codec.get(), frame.get());
      if (status == AVERROR_EOF) return false;
      if (status == 0 || (status != AVERROR(EAGAIN) && stamps.empty())) break;
      const AVPacket* packet = container.next_packet();
      if (packet != nullptr && packet->stream_index != container.video().index) continue;
      if (WAYFIX_FFMPEG(avcodec_send_packet)(codec.get(), packet) >= 0) continue;
      if (packet == nullptr) return false;
      if (stamps.empty()) break;
    }
    number = stamps.empty() ? number + 1
                            : std::lower_bound(stamps.begin(), stamps.end(), frame->pts) - stamps.begin();
    return true;
  }

  void convert(Image& image) {
    const auto pixel_format = static_cast<AVPixelFormat>(frame->format);
    const AVPixFmtDescriptor* layout = WAYFIX_FFMPEG(av_pix_fmt_desc_get)(pixel_format);
    const bool has_luma_plane = (layout->flags & (AV_PIX_FMT_FLAG_RGB | AV_PIX_FMT_FLAG_PAL)) == 0 &&
                                layout->comp[0].depth == 8 && layout->comp[0].step == 1;
    if (has_luma_plane && image.channels == 1) {
      for (std::ptrdiff_t y = 0; y < image.height; ++y)
        std::copy_n(frame->data[0] + y * frame->linesize[0], image.width, &image.pixels[y * image.width]);
      return;
    }
    converter.reset(WAYFIX_FFMPEG(sws_getCachedContext)(
        converter.release(), image.width, image.height, pixel_format, image.width, image.height,
        image.channels == 1 ? AV_PIX_FMT_GRAY8 : AV_PIX_FMT_RGB24, SWS_POINT, nullptr, nullptr, nullptr));
    constexpr std::size_t kOverrun = 256;  // The converter writes whole vectors.
    const std::size_t size = image.pixels.size();
    image.pixels.resize(size + kOverrun);
    const std::array<std::uint8_t*, 4> planes{image.pixels.data()};
    const std::array<int, 4> strides{image.width * image.channels};
    if (converter) WAYFIX_FFMPEG(sws_scale)
    (converter.get(), frame->data, frame->linesize, 0, image.height, planes.data(), strides.data());
    image.pixels.resize(size);
  }
};

VideoIndex read_video_header(const Path& file) {
  return VideoContainer(file).read_header();
}

VideoFile::VideoFile(const Path& file) : file_(file) {
  index_ = VideoContainer(file).read_index(stamps_);
}

VideoFile::~VideoFile() = default;

void VideoFile::rest() {
  decoder_.reset();
}

void VideoFile::read(std::int64_t number, Image& image) {
  constexpr std::int64_t kWorthSeeking = 60;
  // Frames are stored out of order, so a seek aims a little early.
  constexpr std::int64_t kReordered = 8;
  if (number >= std::ssize(index_.times_ns)) {
    throw InputError(file_, 0,
                     "there is no frame " + std::to_string(number) + ": the video has " +
                         std::to_string(index_.times_ns.size()),
                     "Check that the list of frames belongs to this video");
  }
  // A frame that does not decode leaves the decoder a little ahead, and is no reason to start again.
  const bool was_lost = decoder_ && number < decoder_->number && number > last_asked_;
  last_asked_ = number;
  if (!decoder_ || (number < decoder_->number && !was_lost)) decoder_ = std::make_unique<Decoder>(file_);
  if (!stamps_.empty() && number > decoder_->number + kWorthSeeking &&
      decoder_->container.seek(stamps_[number - kReordered]))
    WAYFIX_FFMPEG(avcodec_flush_buffers)(decoder_->codec.get());
  while (decoder_->number < number && decoder_->next(stamps_)) {
  }
  if (decoder_->number != number || decoder_->frame->data[0] == nullptr)
    throw InputError(file_, 0, "frame " + std::to_string(number) + " cannot be decoded",
                     "Copy the video again");
  image.resize(decoder_->frame->width, decoder_->frame->height, file_);
  decoder_->convert(image);
}

}  // namespace wayfix
