#include "io/recordings/video_telemetry.hpp"

#include "io/support/track_sense.hpp"
#include "io/support/written_time.hpp"
#include "io/video/mp4_boxes.hpp"
#include "io/video/transport_stream.hpp"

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
  if (blocks.empty()) return std::nullopt;
  const MaybeTelemetry of_70mai = parse_70mai_blocks(blocks, video.index().stated_length_ns);
  return of_70mai ? of_70mai : parse_novatek(blocks);
}

MaybeTelemetry transport_stream_telemetry(const VideoFile& video) {
  std::vector<DataPacket> packets = read_private_packets(video.file());
  for (DataPacket& packet : packets) packet.time_ns += video.index().times_ns.front();
  return packets.empty() ? std::nullopt : MaybeTelemetry(parse_novatek(packets));
}

// A name is in the camera's local time. Fixes that agree with it, far from Greenwich, may be so too.
void check_telemetry(const VideoFile& video, Telemetry& telemetry) {
  SensorLog& log = telemetry.log;
  if (why_no_vehicle_drove(log.gnss) != nullptr) {
    log.gnss.clear();
    telemetry.start_utc_ns.reset();
    telemetry.is_unread = true;
  }
  const std::optional<std::int64_t> named_ns = date_in_name(video.file());
  if (telemetry.is_loosely_tied && named_ns && telemetry.start_utc_ns && !log.gnss.empty() &&
      nearest_zone_ns(*named_ns - *telemetry.start_utc_ns) == 0 &&
      !is_zone_near(0, log.gnss[0].position.longitude_deg))
    log.has_zone = false;
}

constexpr std::array<TelemetryFormat, 7> kTelemetryFormats{{
    {"GoPro video", "a GPMF track: GPS, IMU, the lens, and the real times of a time-lapse", "gpmd",
     gopro_telemetry},
    {"video with CAMM", "a track of Google's Camera Motion Metadata", "camm", camm_telemetry},
    {"Garmin video", "`PNDM` subtitles, or Garmin's box of fixes", "text", garmin_telemetry},
    {"Thinkware video", "NMEA sentences in its subtitles", "text", thinkware_telemetry},
    {"BlackVue video", "NMEA sentences in a `gps` box", "", blackvue_telemetry},
    {"Novatek transport stream", "the same records as below, in the private packets of a `.TS`",
     kUnannouncedTrack, transport_stream_telemetry},
    {"Novatek video", "`freeGPS` blocks, as Viofo, 70mai and many others write", "", novatek_telemetry},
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
  check_telemetry(video, found);
  for (const auto& [kind, packets] : video.index().data) {
    if (found.format == nullptr || kind != found.format->track) found.unread_tracks.push_back(kind);
  }
  return found;
}

}  // namespace wayfix
