#include "io/video/video_container.hpp"

#include <algorithm>
#include <array>
#include <set>
#include <span>
#include "core/geometry/units.hpp"
#include "io/support/bytes.hpp"
#include "io/support/text.hpp"

namespace wayfix {
namespace {

void read_video_tags(const AVDictionary* tags, VideoIndex& index) {
  constexpr double kFullFrameWidthMm = 36;
  for (const AVDictionaryEntry* tag = nullptr;
       (tag = WAYFIX_FFMPEG(av_dict_get)(tags, "", tag, AV_DICT_IGNORE_SUFFIX)) != nullptr;) {
    const std::string key = lower_case(tag->key);
    const double focal_mm = parse_number(tag->value).value_or(0);
    if (key.find("focal") != std::string::npos && key.find("35mm") != std::string::npos && focal_mm >= 10 &&
        focal_mm <= 200)
      index.field_of_view_deg = 2 * std::atan(kFullFrameWidthMm / 2 / focal_mm) / kDegree;
    if (key == "make" || key.ends_with(".make") || key.ends_with(".manufacturer")) index.make = tag->value;
    if (key == "model" || key.ends_with(".model")) index.model = tag->value;
    if (key == "creation_time") index.created_ns = parse_date_time(tag->value);
  }
  if (index.created_ns < kEraBeginsNs) index.created_ns.reset();
}

template <class Data>
std::optional<Data> side_data_of(const AVStream& stream, AVPacketSideDataType type) {
#if LIBAVCODEC_VERSION_INT >= AV_VERSION_INT(60, 31, 100)
  const std::span all(stream.codecpar->coded_side_data, stream.codecpar->nb_coded_side_data);
#else
  const std::span all(stream.side_data, stream.nb_side_data);
#endif
  for (const AVPacketSideData& side : all) {
    if (side.type == type && side.size >= sizeof(Data)) return *reinterpret_cast<const Data*>(side.data);
  }
  return std::nullopt;
}

void read_geometry(const AVStream& stream, VideoIndex& index) {
  // Anamorphic formats lie between these. Anything else is a damaged header.
  constexpr double kWidestPixel = 4;
  const double aspect = av_q2d(stream.sample_aspect_ratio.num > 0 ? stream.sample_aspect_ratio
                                                                  : stream.codecpar->sample_aspect_ratio);
  if (aspect > 1 / kWidestPixel && aspect < kWidestPixel) index.pixel_aspect = aspect;
  index.is_panorama =
      side_data_of<AVSphericalProjection>(stream, AV_PKT_DATA_SPHERICAL) == AV_SPHERICAL_EQUIRECTANGULAR;
  const auto matrix = side_data_of<std::array<std::int32_t, 9>>(stream, AV_PKT_DATA_DISPLAYMATRIX);
  if (!matrix) return;
  // Its first row is where the stored x axis goes, and its second the y axis.
  const auto at = [&](std::size_t i) { return static_cast<double>((*matrix)[i]); };
  index.is_mirrored = at(0) * at(4) < at(1) * at(3);
  index.quarter_turns = static_cast<int>(4 + std::lround(std::atan2(-at(3), at(4)) / (kPi / 2))) % 4;
}

// Empty for pictures, sound, the timecode, and GoPro's data for repairs.
std::string data_kind(const AVStream& stream) {
  const AVCodecParameters& stated = *stream.codecpar;
  if (stated.codec_type == AVMEDIA_TYPE_VIDEO || stated.codec_type == AVMEDIA_TYPE_AUDIO) return "";
  std::string kind;
  append_number(kind, stated.codec_tag);
  if (stated.codec_type == AVMEDIA_TYPE_SUBTITLE || kind == "text") return "text";
  if (stated.codec_tag < ' ') return kUnannouncedTrack;
  return kind == "tmcd" || kind == "fdsc" ? "" : kind;
}

// Probing decodes several frames, each time that a file is opened. An MP4's header has all that it would
// find.
bool states_its_video(const AVFormatContext& format) {
  const std::span streams(format.streams, format.nb_streams);
  return std::string_view(format.iformat->name).starts_with("mov") &&
         std::any_of(streams.begin(), streams.end(), [](const AVStream* stream) {
           const AVCodecParameters& stated = *stream->codecpar;
           return (stated.codec_id == AV_CODEC_ID_H264 || stated.codec_id == AV_CODEC_ID_HEVC) &&
                  stated.width > 0 && stated.extradata_size > 0 && stream->nb_frames > 0 &&
                  stream->duration > 0;
         });
}

// Bounded, so that sums of times cannot overflow.
std::int64_t stream_ns(const AVStream& stream, std::int64_t stamp) {
  constexpr std::int64_t kLongestNs = 10'000'000'000'000'000;
  return std::clamp(WAYFIX_FFMPEG(av_rescale_q)(stamp, stream.time_base, {1, 1'000'000'000}), -kLongestNs,
                    kLongestNs);
}

}  // namespace

VideoContainer::VideoContainer(Path file)
    : file_(std::move(file)), packet_(WAYFIX_FFMPEG(av_packet_alloc)(), [](AVPacket* packet) {
        WAYFIX_FFMPEG(av_packet_free)(&packet);
      }) {
  WAYFIX_FFMPEG(av_log_set_level)(AV_LOG_QUIET);
  read_head(file_, 1);  // Throws if the file is missing or empty.
  // A playlist in a video's clothing must not reach the network, or other files.
  AVDictionary* options = nullptr;
  WAYFIX_FFMPEG(av_dict_set)(&options, "protocol_whitelist", "file", 0);
  WAYFIX_FFMPEG(av_dict_set)
  (&options, "format_whitelist",
   "mov,matroska,avi,mpegts,mpeg,flv,asf,h264,hevc,mjpeg,ivf,ogg,nut,yuv4mpegpipe", 0);
  AVFormatContext* format = nullptr;
  const int opened =
      WAYFIX_FFMPEG(avformat_open_input)(&format, ("file:" + file_.string()).c_str(), nullptr, &options);
  WAYFIX_FFMPEG(av_dict_free)(&options);
  check(opened);
  format_.reset(format, [](AVFormatContext* context) { WAYFIX_FFMPEG(avformat_close_input)(&context); });
  for (unsigned i = 0; i < format->nb_streams; ++i) {
    const AVCodecParameters& stated = *format->streams[i]->codecpar;
    if (stated.width > 0) check_image_size(stated.width, stated.height, file_);
  }
  if (!states_its_video(*format)) check(WAYFIX_FFMPEG(avformat_find_stream_info)(format, nullptr));
  stream_ = check(WAYFIX_FFMPEG(av_find_best_stream)(format, AVMEDIA_TYPE_VIDEO, -1, -1, nullptr, 0));
}

int VideoContainer::check(int status) const {
  if (status >= 0) return status;
  std::array<char, AV_ERROR_MAX_STRING_SIZE> cause{};
  WAYFIX_FFMPEG(av_strerror)(status, cause.data(), cause.size());
  throw InputError(file_, 0, std::string("the video cannot be opened: ") + cause.data(),
                   "Copy it again; if it is truncated because the power went, let the camera repair it");
}

const AVPacket* VideoContainer::next_packet() {
  WAYFIX_FFMPEG(av_packet_unref)(packet_.get());
  return WAYFIX_FFMPEG(av_read_frame)(format_.get(), packet_.get()) < 0 ? nullptr : packet_.get();
}

bool VideoContainer::seek(std::int64_t stamp) {
  return WAYFIX_FFMPEG(av_seek_frame)(format_.get(), stream_, stamp, AVSEEK_FLAG_BACKWARD) >= 0;
}

VideoIndex VideoContainer::read_header() const {
  VideoIndex index;
  read_geometry(video(), index);
  index.stated_length_ns = stream_ns(video(), std::max<std::int64_t>(0, video().duration));
  if (index.stated_length_ns == 0)
    index.stated_length_ns = 1000 * std::clamp<std::int64_t>(format_->duration, 0, 1'000'000'000'000);
  index.size = {video().codecpar->width, video().codecpar->height};
  read_video_tags(video().metadata, index);
  read_video_tags(format_->metadata, index);
  return index;
}

VideoIndex VideoContainer::read_index(std::vector<std::int64_t>& stamps) {
  VideoIndex index = read_header();
  const std::set<std::string> kept_kinds{"gpmd", "camm", "mebx", "mett", "text"};
  std::int64_t packets = 0;
  while (const AVPacket* packet = next_packet()) {
    const AVStream& stream = *format_->streams[packet->stream_index];
    if ((packet->flags & AV_PKT_FLAG_CORRUPT) != 0) {
      index.is_cut = true;
    } else if (packet->stream_index == stream_) {
      ++packets;
      if ((packet->flags & AV_PKT_FLAG_DISCARD) == 0) stamps.push_back(packet->pts);
    } else if (const std::string kind = data_kind(stream); !kind.empty()) {
      if (!kept_kinds.contains(kind) || packet->pts == AV_NOPTS_VALUE) {
        index.data[kind];
        continue;
      }
      index.data[kind].push_back(
          {stream_ns(stream, packet->pts),
           stream_ns(stream, packet->duration),
           {reinterpret_cast<const char*>(packet->data), static_cast<std::size_t>(packet->size)}});
    }
  }
  if (stamps.empty()) check(AVERROR_EOF);
  index.is_cut = index.is_cut || packets < WAYFIX_FFMPEG(avformat_index_get_entries_count)(&video());
  std::sort(stamps.begin(), stamps.end());
  const bool has_stamps =
      stamps.front() != AV_NOPTS_VALUE && std::adjacent_find(stamps.begin(), stamps.end()) == stamps.end();
  const double rate_hz = av_q2d(video().avg_frame_rate);
  for (std::size_t i = 0; i < stamps.size(); ++i)
    index.times_ns.push_back(has_stamps
                                 ? stream_ns(video(), stamps[i])
                                 : to_nanoseconds(static_cast<double>(i) / (rate_hz > 0.01 ? rate_hz : 30)));
  if (!has_stamps) stamps.clear();
  return index;
}

}  // namespace wayfix
