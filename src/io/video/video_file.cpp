#include "io/video/video_file.hpp"

#include <algorithm>
#include "core/tracking/pyramid.hpp"
#include "io/video/frame_converter.hpp"
#include "io/video/video_container.hpp"

namespace wayfix {

namespace {

std::int64_t frame_number_at(const std::vector<std::int64_t>& stamps, std::int64_t stamp) {
  return std::lower_bound(stamps.begin(), stamps.end(), stamp) - stamps.begin();
}

}  // namespace

struct VideoFile::Decoder {
  VideoContainer container;
  std::shared_ptr<AVCodecContext> codec;
  std::shared_ptr<AVFrame> frame = owned_frame(WAYFIX_FFMPEG(av_frame_alloc)());
  FrameConverter converter;
  /// The number of the frame that `frame` holds.
  std::int64_t number = -1;

  bool is_hasty;

  Decoder(const Path& file, bool in_haste, bool uses_threads) : container(file), is_hasty(in_haste) {
    const AVCodec* kind = WAYFIX_FFMPEG(avcodec_find_decoder)(container.video().codecpar->codec_id);
    codec.reset(WAYFIX_FFMPEG(avcodec_alloc_context3)(kind), [](AVCodecContext* done) {
      WAYFIX_FFMPEG(avcodec_free_context)(&done);
    });
    container.check(WAYFIX_FFMPEG(avcodec_parameters_to_context)(codec.get(), container.video().codecpar));
    if (is_hasty && halvings(codec->width, codec->height) > 0) {
      codec->skip_loop_filter = AVDISCARD_ALL;
      // Only some builds of FFmpeg can leave the chroma out.
      codec->flags |= std::string_view(WAYFIX_FFMPEG(avcodec_configuration)()).find("--enable-gray") !=
                              std::string_view::npos
                          ? AV_CODEC_FLAG_GRAY
                          : 0;
    }
    // Each thread holds frames of its own, and with two the tracking is about to set the pace.
    codec->thread_count = uses_threads ? 2 : 1;
    codec->max_pixels = kMostPixels;
    container.check(WAYFIX_FFMPEG(avcodec_open2)(codec.get(), kind, nullptr));
  }

  // False at the end. Without stamps, a packet that does not decode still counts, so later numbers hold.
  bool next(const std::vector<std::int64_t>& stamps, const Haste* haste) {
    while (true) {
      const int status = WAYFIX_FFMPEG(avcodec_receive_frame)(codec.get(), frame.get());
      if (status == AVERROR_EOF) return false;
      if (status == 0 || (status != AVERROR(EAGAIN) && stamps.empty())) break;
      const AVPacket* packet = container.next_packet();
      if (packet != nullptr && packet->stream_index != container.video().index) continue;
      const bool is_spare = packet != nullptr && haste != nullptr && haste->is_wanted && !stamps.empty() &&
                            !haste->is_wanted(frame_number_at(stamps, packet->pts));
      codec->skip_frame = is_spare ? AVDISCARD_NONREF : AVDISCARD_DEFAULT;
      if (WAYFIX_FFMPEG(avcodec_send_packet)(codec.get(), packet) >= 0) continue;
      if (packet == nullptr) return false;
      if (stamps.empty()) break;
    }
    number = stamps.empty() ? number + 1 : frame_number_at(stamps, frame->pts);
    return true;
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

void VideoFile::decode(std::int64_t number, const Haste* haste) {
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
  const bool is_hasty = haste != nullptr && !haste->keeps_quality;
  if (!decoder_ || (number < decoder_->number && !was_lost) || decoder_->is_hasty != is_hasty) {
    decoder_.reset();
    // Threads report a bad packet late, which would shift the numbers of frames that have no stamps.
    decoder_ = std::make_unique<Decoder>(file_, is_hasty,
                                         haste != nullptr && haste->uses_threads && !stamps_.empty());
  }
  if (!stamps_.empty() && number > decoder_->number + kWorthSeeking &&
      decoder_->container.seek(stamps_[number - kReordered]))
    WAYFIX_FFMPEG(avcodec_flush_buffers)(decoder_->codec.get());
  while (decoder_->number < number && decoder_->next(stamps_, haste)) {
  }
  if (decoder_->number != number || decoder_->frame->data[0] == nullptr)
    throw InputError(file_, 0, "frame " + std::to_string(number) + " cannot be decoded",
                     "Copy the video again");
}

void VideoFile::read(std::int64_t number, Image& image) {
  decode(number, nullptr);
  image.resize(decoder_->frame->width, decoder_->frame->height, file_);
  decoder_->converter.convert(*decoder_->frame, image);
}

void VideoFile::skim(std::int64_t number, const Haste& haste, Picture& picture) {
  picture.loan.reset();
  decode(number, &haste);
  const AVFrame& frame = *decoder_->frame;
  if (has_luma_plane(frame) && frame.linesize[0] >= frame.width) {
    picture.loan = owned_frame(WAYFIX_FFMPEG(av_frame_clone)(&frame));
    picture.lent = {frame.data[0], frame.width, frame.height, frame.linesize[0]};
    return;
  }
  picture.own.resize(frame.width, frame.height, file_);
  decoder_->converter.convert(*decoder_->frame, picture.own);
}

}  // namespace wayfix
