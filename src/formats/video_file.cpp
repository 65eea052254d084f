#include "formats/video_file.hpp"

extern "C" {
#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>
#include <libavutil/pixdesc.h>
#include <libswscale/swscale.h>
}

#include <algorithm>
#include <array>

#include "formats/text.hpp"
#include "geometry/units.hpp"

namespace wayfix {

struct VideoFile::Decoder {
  AVFormatContext* format = nullptr;
  AVCodecContext* codec = nullptr;
  AVPacket* packet = av_packet_alloc();
  AVFrame* frame = av_frame_alloc();
  SwsContext* converter = nullptr;
  int stream = -1;
  /// The number of the frame that `frame` holds.
  std::int64_t number = -1;

  Decoder() = default;
  Decoder(const Decoder&) = delete;
  Decoder& operator=(const Decoder&) = delete;
  ~Decoder() {
    sws_freeContext(converter);
    av_frame_free(&frame);
    av_packet_free(&packet);
    avcodec_free_context(&codec);
    avformat_close_input(&format);
  }

  void open(const Path& file) {
    const auto check = [&](int status) {
      if (status >= 0) return status;
      std::array<char, AV_ERROR_MAX_STRING_SIZE> cause{};
      av_strerror(status, cause.data(), cause.size());
      throw InputError(file, 0, std::string("the video cannot be opened: ") + cause.data(),
                       "Copy it again; it may be truncated");
    };
    av_log_set_level(AV_LOG_QUIET);
    // A playlist in a video's clothing must not reach the network.
    AVDictionary* options = nullptr;
    av_dict_set(&options, "protocol_whitelist", "file", 0);
    const int opened = avformat_open_input(&format, ("file:" + file.string()).c_str(), nullptr, &options);
    av_dict_free(&options);
    check(opened);
    check(avformat_find_stream_info(format, nullptr));
    const AVCodec* kind = nullptr;
    stream = check(av_find_best_stream(format, AVMEDIA_TYPE_VIDEO, -1, -1, &kind, 0));
    codec = avcodec_alloc_context3(kind);
    check(avcodec_parameters_to_context(codec, format->streams[stream]->codecpar));
    codec->thread_count = 1;
    check(avcodec_open2(codec, kind, nullptr));
  }

  // False at the end. A packet that does not decode still counts as a frame, so later numbers hold.
  bool next() {
    while (true) {
      const int status = avcodec_receive_frame(codec, frame);
      if (status == AVERROR_EOF) return false;
      if (status != AVERROR(EAGAIN)) break;
      if (av_read_frame(format, packet) < 0) {
        if (avcodec_send_packet(codec, nullptr) < 0) return false;
        continue;
      }
      const bool is_lost = packet->stream_index == stream && avcodec_send_packet(codec, packet) < 0;
      av_packet_unref(packet);
      if (is_lost) break;
    }
    ++number;
    return true;
  }

  void to_grey(Image& image) {
    const auto pixel_format = static_cast<AVPixelFormat>(frame->format);
    const AVPixFmtDescriptor* layout = av_pix_fmt_desc_get(pixel_format);
    const bool has_luma_plane = (layout->flags & (AV_PIX_FMT_FLAG_RGB | AV_PIX_FMT_FLAG_PAL)) == 0 &&
                                layout->comp[0].depth == 8 && layout->comp[0].step == 1;
    if (has_luma_plane) {
      for (std::ptrdiff_t y = 0; y < image.height; ++y)
        std::copy_n(frame->data[0] + y * frame->linesize[0], image.width, &image.pixels[y * image.width]);
      return;
    }
    converter = sws_getCachedContext(converter, image.width, image.height, pixel_format, image.width,
                                     image.height, AV_PIX_FMT_GRAY8, SWS_POINT, nullptr, nullptr, nullptr);
    constexpr std::size_t kOverrun = 64;  // The converter writes whole vectors.
    const std::size_t size = image.pixels.size();
    image.pixels.resize(size + kOverrun);
    const std::array<std::uint8_t*, 4> planes{image.pixels.data()};
    const std::array<int, 4> strides{image.width};
    if (converter != nullptr)
      sws_scale(converter, frame->data, frame->linesize, 0, image.height, planes.data(), strides.data());
    image.pixels.resize(size);
  }
};

VideoFile::VideoFile(const Path& file) : file_(file), decoder_(std::make_unique<Decoder>()) {
  decoder_->open(file);
}

VideoFile::~VideoFile() = default;

void VideoFile::read(std::int64_t number, Image& image) {
  if (number < decoder_->number) {
    decoder_ = std::make_unique<Decoder>();
    decoder_->open(file_);
  }
  while (decoder_->number < number) {
    if (!decoder_->next()) {
      throw InputError(file_, 0,
                       "there is no frame " + std::to_string(number) + ": the video has " +
                           std::to_string(decoder_->number + 1),
                       "Check that data.csv belongs to this video");
    }
  }
  if (decoder_->frame->data[0] == nullptr)
    throw InputError(file_, 0, "frame " + std::to_string(number) + " cannot be decoded",
                     "Copy the video again");
  image.resize(decoder_->frame->width, decoder_->frame->height, file_);
  decoder_->to_grey(image);
}

std::optional<double> VideoFile::field_of_view_deg() const {
  constexpr double kFullFrameWidthMm = 36;
  for (const AVDictionary* tags :
       {decoder_->format->metadata, decoder_->format->streams[decoder_->stream]->metadata}) {
    for (const AVDictionaryEntry* tag = nullptr;
         (tag = av_dict_get(tags, "", tag, AV_DICT_IGNORE_SUFFIX)) != nullptr;) {
      const std::string key = lower_case(tag->key);
      const double focal_mm = parse_number(tag->value).value_or(0);
      if (key.find("focal") != std::string::npos && key.find("35mm") != std::string::npos && focal_mm >= 10 &&
          focal_mm <= 200) {
        return 2 * std::atan(kFullFrameWidthMm / 2 / focal_mm) / kDegree;
      }
    }
  }
  return std::nullopt;
}

}  // namespace wayfix
