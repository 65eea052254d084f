#include "io/recordings/video_telemetry.hpp"

#include "io/video/mp4_boxes.hpp"

namespace wayfix {
namespace {

using MaybeTelemetry = std::optional<Telemetry>;

// Null unless one of the track's samples has this text.
const std::vector<DataPacket>* data_track(const VideoFile& video, const char* kind,
                                          std::string_view text = "") {
  const auto found = video.index().data.find(kind);
  const auto has_text = [&](const DataPacket& packet) {
    return packet.bytes.find(text) != std::string::npos;
  };
  return found != video.index().data.end() &&
                 std::any_of(found->second.begin(), found->second.end(), has_text)
             ? &found->second
             : nullptr;
}

MaybeTelemetry gopro_telemetry(const VideoFile& video) {
  const auto* packets = data_track(video, "gpmd", "DEVC");
  if (packets == nullptr) return std::nullopt;
  return parse_gpmf(*packets, read_user_box(video.file(), "GPMF"), read_user_box(video.file(), "SETT"));
}

MaybeTelemetry camm_telemetry(const VideoFile& video) {
  const auto* packets = data_track(video, "camm");
  return packets == nullptr ? std::nullopt : MaybeTelemetry(parse_camm(*packets, video.index().created_ns));
}

MaybeTelemetry garmin_telemetry(const VideoFile& video) {
  for (const std::string& box : read_boxes(video.file(), {"moov", "uuid"})) {
    if (Telemetry telemetry = parse_garmin_box(box); !telemetry.log.gnss.empty()) return telemetry;
  }
  const auto* packets = data_track(video, "text", "PNDM");
  return packets == nullptr ? std::nullopt : MaybeTelemetry(parse_garmin(*packets, video.index().created_ns));
}

MaybeTelemetry thinkware_telemetry(const VideoFile& video) {
  const auto* packets = data_track(video, "text", "RMC,");
  return packets == nullptr ? std::nullopt : MaybeTelemetry(parse_nmea_packets(*packets));
}

MaybeTelemetry blackvue_telemetry(const VideoFile& video) {
  const std::vector<std::string> boxes = read_boxes(video.file(), {"free", "gps "});
  return boxes.empty() ? std::nullopt : MaybeTelemetry(parse_blackvue(boxes[0]));
}

MaybeTelemetry novatek_telemetry(const VideoFile& video) {
  const std::vector<DataPacket> blocks = read_novatek_blocks(video.file());
  return blocks.empty() ? std::nullopt : MaybeTelemetry(parse_novatek(blocks));
}

constexpr std::array<TelemetryFormat, 6> kTelemetryFormats{{
    {"GoPro video", "a GPMF track: GPS, IMU, the lens, and the real times of a time-lapse", "gpmd",
     gopro_telemetry},
    {"video with CAMM", "a track of Google's Camera Motion Metadata", "camm", camm_telemetry},
    {"Garmin video", "`PNDM` subtitles, or Garmin's box of fixes", "text", garmin_telemetry},
    {"Thinkware video", "NMEA sentences in its subtitles", "text", thinkware_telemetry},
    {"BlackVue video", "NMEA sentences in a `gps` box", "", blackvue_telemetry},
    {"Novatek video", "`freeGPS` blocks, as Viofo and many others write", "", novatek_telemetry},
}};

}  // namespace

std::span<const TelemetryFormat> telemetry_formats() {
  return kTelemetryFormats;
}

VideoTelemetry telemetry_of(const VideoFile& video) {
  VideoTelemetry found;
  for (const TelemetryFormat& format : kTelemetryFormats) {
    if (MaybeTelemetry telemetry = format.read(video)) {
      found = {std::move(*telemetry), &format};
      break;
    }
  }
  for (const auto& [kind, packets] : video.index().data) {
    if (found.format == nullptr || kind != found.format->track) found.unread_tracks.push_back(kind);
  }
  return found;
}

}  // namespace wayfix
