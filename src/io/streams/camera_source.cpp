#include <fmt/format.h>

#include "core/geometry/units.hpp"
#include "io/streams/sources.hpp"
#include "io/video/frame_converter.hpp"

namespace wayfix {
namespace {

void demand_of_ffmpeg(int status, const char* what) {
  if (status >= 0) return;
  std::array<char, AV_ERROR_MAX_STRING_SIZE> cause{};
  WAYFIX_FFMPEG(av_strerror)(status, cause.data(), cause.size());
  throw SourceTrouble(
      fmt::format("{} ({})", what, status == AVERROR_EXIT ? "it does not answer" : cause.data()));
}

class CameraSource : public LiveSource {
 public:
  explicit CameraSource(CameraRequest request) : request_(std::move(request)) {
    std::error_code absent;
    is_file_ = std::filesystem::is_regular_file(request_.address, absent);
  }

  bool read(Delivery& delivery) override {
    if (!codec_) open(delivery.warnings);
    deadline_ns_ = host_ns() + kLongestSilenceNs;
    const int status = WAYFIX_FFMPEG(av_read_frame)(input_.get(), packet_.get());
    // What does not decode is passed over: a stream is joined between its key frames.
    if (status < 0 || packet_->stream_index == stream_->index)
      WAYFIX_FFMPEG(avcodec_send_packet)(codec_.get(), status < 0 ? nullptr : packet_.get());
    WAYFIX_FFMPEG(av_packet_unref)(packet_.get());
    while (WAYFIX_FFMPEG(avcodec_receive_frame)(codec_.get(), frame_.get()) == 0)
      delivery.readings.push_back(reading_of_frame());
    if (status < 0 && is_file_) return false;
    demand_of_ffmpeg(status, "has ended");
    return true;
  }

  void close() override {
    codec_.reset();
    input_.reset();
  }

  [[nodiscard]] bool is_stored() const override { return is_file_; }

 private:
  void open_input(Warnings& warnings) {
    std::error_code absent;
    const bool is_device = request_.address.starts_with("/dev/v") ||
                           std::filesystem::is_character_file(request_.address, absent);
    if (is_device) load_ffmpeg_devices();
    WAYFIX_FFMPEG(av_log_set_level)(AV_LOG_QUIET);
    AVDictionary* options = nullptr;
    for (const auto& [key, value] : request_.options)
      WAYFIX_FFMPEG(av_dict_set)(&options, key.c_str(), value.c_str(), 0);
    AVFormatContext* input = WAYFIX_FFMPEG(avformat_alloc_context)();
    if (input == nullptr) throw std::bad_alloc();
    deadline_ns_ = host_ns() + 2 * kLongestSilenceNs;
    input->interrupt_callback = {
        [](void* deadline_ns) { return host_ns() > *static_cast<std::int64_t*>(deadline_ns) ? 1 : 0; },
        &deadline_ns_};
    // By default FFmpeg would look at five seconds of a stream before it gives the first frame.
    input->max_analyze_duration = AV_TIME_BASE / 2;
    input->fps_probe_size = 0;
    const std::string address = request_.address == "-" ? "pipe:0" : request_.address;
    const int status = WAYFIX_FFMPEG(avformat_open_input)(
        &input, address.c_str(), is_device ? WAYFIX_FFMPEG(av_find_input_format)("v4l2") : nullptr, &options);
    if (const AVDictionaryEntry* unused =
            WAYFIX_FFMPEG(av_dict_get)(options, "", nullptr, AV_DICT_IGNORE_SUFFIX);
        unused != nullptr && status >= 0)
      warnings.push_back(
          fmt::format("This camera has no option {}, so it was left out. See ffmpeg -h full.", unused->key));
    WAYFIX_FFMPEG(av_dict_free)(&options);
    demand_of_ffmpeg(status, "cannot be opened");
    input_.reset(input, [](AVFormatContext* done) { WAYFIX_FFMPEG(avformat_close_input)(&done); });
  }

  void open(Warnings& warnings) {
    open_input(warnings);
    demand_of_ffmpeg(WAYFIX_FFMPEG(avformat_find_stream_info)(input_.get(), nullptr), "cannot be read");
    const AVCodec* kind = nullptr;
    const int index = WAYFIX_FFMPEG(av_find_best_stream)(input_.get(), AVMEDIA_TYPE_VIDEO, -1, -1, &kind, 0);
    demand_of_ffmpeg(index, "has no video that can be decoded");
    stream_ = input_->streams[index];
    codec_.reset(WAYFIX_FFMPEG(avcodec_alloc_context3)(kind), [](AVCodecContext* done) {
      WAYFIX_FFMPEG(avcodec_free_context)(&done);
    });
    demand_of_ffmpeg(WAYFIX_FFMPEG(avcodec_parameters_to_context)(codec_.get(), stream_->codecpar),
                     "cannot be decoded");
    codec_->max_pixels = kMostPixels;
    demand_of_ffmpeg(WAYFIX_FFMPEG(avcodec_open2)(codec_.get(), kind, nullptr), "cannot be decoded");
    packet_.reset(WAYFIX_FFMPEG(av_packet_alloc)(), [](AVPacket* done) {
      WAYFIX_FFMPEG(av_packet_free)(&done);
    });
    frame_ = owned_frame(WAYFIX_FFMPEG(av_frame_alloc)());
  }

  LiveSample reading_of_frame() {
    constexpr double kLongestStreamS = 4e9;
    // A bare stream of pictures has no times, and FFmpeg counts them at 25 a second.
    const bool is_bare = (input_->iformat->flags & AVFMT_NOTIMESTAMPS) != 0 ||
                         std::string_view(input_->iformat->name).ends_with("_pipe");
    const double time_s = static_cast<double>(frame_->best_effort_timestamp) * av_q2d(stream_->time_base);
    LiveSample reading{NoFix(), (is_file_ || !is_bare) && std::abs(time_s) < kLongestStreamS};
    auto images = std::make_shared<std::array<Image, 2>>();
    images->front().resize(frame_->width, frame_->height, request_.address);
    converter_.convert(*frame_, images->front());
    images->front().turn(request_.quarter_turns);
    reading.value = Snapshot{reading.is_stamped ? to_nanoseconds(time_s) : 0, std::move(images)};
    return reading;
  }

  CameraRequest request_;
  bool is_file_;
  std::int64_t deadline_ns_ = 0;
  std::shared_ptr<AVFormatContext> input_;
  const AVStream* stream_ = nullptr;
  std::shared_ptr<AVCodecContext> codec_;
  std::shared_ptr<AVPacket> packet_;
  std::shared_ptr<AVFrame> frame_;
  FrameConverter converter_;
};

}  // namespace

std::unique_ptr<LiveSource> camera_source(const CameraRequest& request) {
  return std::make_unique<CameraSource>(request);
}

}  // namespace wayfix
