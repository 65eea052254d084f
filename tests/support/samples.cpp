#include "support/samples.hpp"

#include <fmt/format.h>
#include <zip.h>
#include "io/support/bytes.hpp"
#include "io/support/output_files.hpp"
#include "io/support/text.hpp"
#include "io/video/video_container.hpp"

namespace wayfix {
namespace {

std::string gpmf_entry(const std::string& key, char type, std::size_t size, std::string data) {
  std::string bytes = key + type + static_cast<char>(size);
  append_number(bytes, static_cast<std::uint16_t>(data.size() / size), std::endian::big);
  data.resize((data.size() + 3) / 4 * 4);
  return bytes + data;
}

template <class Number>
std::string big_endian(std::initializer_list<Number> numbers, int times = 1) {
  std::string bytes;
  for (int i = 0; i < times; ++i) {
    for (const Number number : numbers) append_number(bytes, number, std::endian::big);
  }
  return bytes;
}

std::string gpmf_gps(int second, bool with_gps9, int fix) {
  const std::string place =
      big_endian<std::int32_t>({480'000'000 + 1000 * second, 80'000'000, 120'000, 11'000, 1100});
  if (!with_gps9) {
    return gpmf_entry("GPSF", 'L', 4, big_endian<std::int32_t>({fix})) +
           gpmf_entry("GPSU", 'U', 16, fmt::format("2001011200{:02}.000", second)) +
           gpmf_entry("GPSP", 'S', 2, big_endian<std::int16_t>({200})) +
           gpmf_entry("SCAL", 'l', 4, big_endian<std::int32_t>({10'000'000, 10'000'000, 1000, 1000, 100})) +
           gpmf_entry("GPS5", 'l', 20, place);
  }
  return gpmf_entry("TYPE", 'c', 1, "lllllllSS") +
         gpmf_entry("SCAL", 'l', 4,
                    big_endian<std::int32_t>({10'000'000, 10'000'000, 1000, 1000, 100, 1, 1000, 100, 1})) +
         gpmf_entry("GPS9", '?', 32,
                    place + big_endian<std::int32_t>({7305, 43'200'000 + 1000 * second}) +
                        big_endian<std::int16_t>({200, static_cast<std::int16_t>(fix)}));
}

}  // namespace

std::string nmea_sentence(const std::string& body) {
  unsigned sum = 0;
  for (const char c : body) sum ^= static_cast<unsigned char>(c);
  return fmt::format("${}*{:02X}\r\n", body, sum);
}

std::string nmea_sample() {
  return nmea_sentence("GNGGA,235959.50,4830.0000,S,00815.0000,W,1,12,2.0,100.0,M,47.5,M,,") + "NMEA," +
         nmea_sentence("GPGGA,000000.50,4830.0060,S,00815.0000,W,1,12,2.0,100.0,M,47.5,M,,") +
         nmea_sentence("GPRMC,000000.50,A,4830.006,S,00815.000,W,10.0,180.0,010121,,,A") +
         nmea_sentence("GPGST,000000.50,1,1,1,0,3.0,4.0,6.0") +
         "$GPGGA,000001.50,4830.0120,S,00815.0000,W,1,12,2.0,100.0,M,47.5,M,,*00\r\n" +
         nmea_sentence("GPGGA,000002.50,4830.0180,S,00815.0000,W,0,00,,,M,,M,,") +
         nmea_sentence("GAGLL,4830.0240,S,00815.0000,W,000003.50,A,A") +
         nmea_sentence("GPZDA,000003.50,01,01,2021,00,00");
}

std::string gpx_sample() {
  return R"(<?xml version="1.0"?>
<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1" xmlns:x="urn:x"><wpt lat="1" lon="1"/><trk><trkseg>
<trkpt lat="48.5" lon="8.25"><ele>100</ele><time>2021-01-01T01:00:00+01:00</time><geoidheight>47</geoidheight><hdop>2</hdop></trkpt>
</trkseg><trkseg>
<trkpt lon="8.25" lat="48.5001"><time> 2021-01-01T00:00:01.5Z </time><extensions><x:e><x:speed>7.4</x:speed></x:e></extensions></trkpt>
<trkpt lat="48.5002" lon="8.25"><time>2021-01-01T00:00:03Z</time><course>0</course></trkpt>
</trkseg></trk></gpx>
)";
}

std::string gnss_logger_sample() {
  return "# "
         "Fix,Provider,LatitudeDegrees,LongitudeDegrees,AltitudeMeters,SpeedMps,AccuracyMeters,"
         "BearingDegrees,UnixTimeMillis,VerticalAccuracyMeters\n"
         "Fix,NLP,48.6,8.3,,,40,,1609459200000,\nFix,FLP,48.4,8.2,90,1,3,,1609459200000,1\nFix,GPS,48.5,8.25,"
         "100,2,4,30,1609459200000,6\n"
         "Fix,GPS,48.5,8.25,1x0,2,4,30,1609459201000,6\nRaw,1,2,3\nUncalAccel,1609459200000,5000000000,0,0,9."
         "9,0,0,0.1\n"
         "UncalGyro,1609459200005,5005000000,0.3,0,0,0.1,0,0\nUncalAccel,1609459200010,5010000000,1,0,9.9,0,"
         "0,0.1\nMag,1609459200010,5010000000,1,2,3\n";
}

std::string gpmf_packet(int second, bool with_gps9, int fix) {
  const auto axes = [](const char* key, std::initializer_list<std::int16_t> values) {
    return gpmf_entry("STRM", 0, 1,
                      gpmf_entry("ORIN", 'c', 1, "zxY") +
                          gpmf_entry("SCAL", 's', 2, big_endian<std::int16_t>({100})) +
                          gpmf_entry(key, 's', 6, big_endian(values, 100)));
  };
  return gpmf_entry("DEVC", 0, 1,
                    gpmf_entry("DVNM", 'c', 1, "Camera") + axes("ACCL", {-981, 0, 0}) +
                        axes("GYRO", {0, -2, 0}) +
                        gpmf_entry("STRM", 0, 1, gpmf_gps(second, with_gps9, fix)));
}

std::string gpmf_settings(bool is_stabilised) {
  return gpmf_entry("DEVC", 0, 1,
                    gpmf_entry("EISE", 'c', 1, is_stabilised ? "Y" : "N") +
                        gpmf_entry("ZFOV", 'f', 4, big_endian<float>({120})));
}

std::string gpmf_lens_settings() {
  return gpmf_settings(false) +
         gpmf_entry("DEVC", 0, 1,
                    gpmf_entry("DVID", 'F', 4, "FOVL") + gpmf_entry("VFOV", 'c', 1, "S") +
                        gpmf_entry("POLY", 'f', 4, big_endian<float>({0, 2})) +
                        gpmf_entry("ZMPL", 'f', 4, big_endian<float>({0.6})));
}

std::string camm_packet(double gps_time_s, double latitude_deg) {
  std::string bytes;
  const auto add = [&](auto... numbers) { (append_number(bytes, numbers), ...); };
  add(2 << 16, 0.1F, 0.F, 0.F, 3 << 16, 0.F, -9.8F, 0.F);
  add(6 << 16, gps_time_s, 3, latitude_deg, 8.0, 120.F, 2.5F, 4.F, 3.F, 4.F, 0.F, 0.2F);
  return bytes;
}

std::string mp4_box(const std::string& name, const std::string& content) {
  return big_endian<std::uint32_t>({static_cast<std::uint32_t>(content.size() + 8)}) + name + content;
}

FolderSample sensor_logger_sample(bool is_ios, bool is_standardised) {
  const auto axes = [](double z, double y, double x) {
    std::string text = "time,seconds_elapsed,z,y,x\n";
    for (int i = 0; i < 20; ++i)
      text += fmt::format("{},{},{},{},{}\n", 1'700'000'000'000'000'000 + i * 10'000'000, i / 100.0, z, y, x);
    return text;
  };
  const double sign = is_ios && !is_standardised ? -1 : 1;
  const double unit = sign < 0 ? -9.80665 : 1;
  return {{"Metadata.csv", fmt::format("version,platform,standardisation\n3,{},{}",
                                       is_ios ? "ios" : "android", is_standardised)},
          {"Gyroscope.csv", axes(0.3, 0.2, 0.1)},
          {"Accelerometer.csv", axes(sign * 0.5, 0, sign * 1)},
          {"Gravity.csv", axes(0, sign * 9.8, 0)},
          {"AccelerometerUncalibrated.csv", axes(0.5 / unit, 9.8 / unit, 1 / unit)},
          {"Annotation.csv", ""},
          {"Location.csv",
           "time,seconds_elapsed,horizontalAccuracy,speed,bearing,altitude,longitude,"
           "latitude\n1700000000000000000,0,5,-1,-1,100,8,48\n"
           "1700000000001000000,0,5,-1,-1,100,8,48\n1700000001000000000,1,5,11,0,100,8,48.0001\n"}};
}

FolderSample phyphox_sample() {
  return {{"Location.csv",
           "\"Time (s)\",\"Latitude (deg)\",\"Longitude (deg)\",\"Velocity "
           "(m/s)\"\n0E0,4.8E1,8E0,1E1\n1E0,4.80001E1,8E0,1E1\n2E0,4.80002E1,8E0,NaN\n"},
          {"Gyroscope.csv",
           "\"Time (s)\",\"Gyroscope x (rad/s)\",\"Gyroscope y (rad/s)\",\"Gyroscope z "
           "(rad/s)\"\n0,0.1,0,0\n0.01,0.1,0,0\n"},
          {"Accelerometer.csv",
           "\"Time (s)\",\"Acceleration x (m/s^2)\",\"Acceleration y (m/s^2)\",\"Acceleration z "
           "(m/s^2)\"\n0,0,0,9.8\n0.01,0,0,9.8\n"},
          {"meta/time.csv",
           "\"event\",\"experiment time\",\"system time\",\"system time "
           "text\"\n\"START\",0E0,1715594400.000,\"2024-05-13 10:00:00.000 UTC+00:00\"\n"
           "\"PAUSE\",1.5E0,1715594401.500,\"2024-05-13 10:00:01.500 "
           "UTC+00:00\"\n\"START\",1.5E0,1715594461.500,\"2024-05-13 10:01:01.500 UTC+00:00\"\n"}};
}

FolderSample mars_sample() {
  FolderSample files{
      {"gyro_accel.csv",
       "Timestamp[nanosec],gx[rad/s],gy[rad/s],gz[rad/s],ax[m/s^2],ay[m/s^2],az[m/s^2],Unix time[nanosec]\n"},
      {"frame_timestamps.txt", "Frame timestamp[nanosec],Unix time[nanosec]\n"},
      {"movie_metadata.csv",
       "Timestamp[nanosec],fx[px],fy[px],Frame No.,Frame readout "
       "time[nanosec]\n9000000000,100,100,0,20000000\n"},
      {"location.csv",
       "Timestamp[nanosecond],latitude[degrees],longitude[degrees],altitude[meters],speed[meters/"
       "second]\n9000000000,48,8,100,3\n"}};
  for (std::int64_t i = 0; i < 11; ++i) {
    files["gyro_accel.csv"] +=
        fmt::format("{},0.1,0.2,0.3,9.8,0,0,1700000000000000000\n", 9'000'000'000 + i * 100'000'000);
    files["frame_timestamps.txt"] += fmt::format("{},1700000000000000000\n", 9'000'000'000 + i * 100'000'000);
  }
  return files;
}

FolderSample colmap_sample(bool is_binary) {
  if (!is_binary) {
    return {{"cameras.txt", "# Camera list\n1 SIMPLE_RADIAL 640 480 500 320 240 0.1\n"},
            {"images.txt",
             "# Image list\n2 1 0 0 0 0 0 0 1 unseen.jpg\n\n1 0 0 0 1 1 2 3 1 my photo.jpg\n10.5 20.5 -1 "
             "30.5 40.5 9\n"},
            {"points3D.txt", "9 4 5 6 255 0 0 0.3 1 1\n"}};
  }
  const auto packed = [](auto... numbers) {
    std::string bytes;
    (append_number(bytes, numbers), ...);
    return bytes;
  };
  using Long = std::int64_t;
  return {{"cameras.bin", packed(Long{1}, 1, 2, Long{640}, Long{480}, 500.0, 320.0, 240.0, 0.1)},
          {"images.bin", packed(Long{1}, 1, 0.0, 0.0, 0.0, 1.0, 1.0, 2.0, 3.0, 1) + "my photo.jpg" +
                             packed('\0', Long{2}, 10.5, 20.5, Long{-1}, 30.5, 40.5, Long{9})},
          {"points3D.bin", packed(Long{1}, Long{9}, 4.0, 5.0, 6.0, 'r', 'g', 'b', 0.3, Long{1}, 1, 1)}};
}

void write_zip(const Path& file, const FolderSample& entries) {
  zip_t* archive = zip_open(file.c_str(), ZIP_CREATE | ZIP_TRUNCATE, nullptr);
  for (const auto& [name, content] : entries)
    zip_file_add(archive, name.c_str(), zip_source_buffer(archive, content.data(), content.size(), 0), 0);
  zip_close(archive);
}

void add_data_track(const Path& video, const std::string& kind, const std::vector<DataPacket>& packets,
                    const Path& out) {
  VideoContainer source(video);
  AVFormatContext* format = nullptr;
  source.check(avformat_alloc_output_context2(&format, nullptr, "mp4", out.c_str()));
  AVStream* pictures = avformat_new_stream(format, nullptr);
  avcodec_parameters_copy(pictures->codecpar, source.video().codecpar);
  pictures->time_base = source.video().time_base;
  AVStream* data = avformat_new_stream(format, nullptr);
  data->codecpar->codec_type = AVMEDIA_TYPE_DATA;
  data->codecpar->codec_id = AV_CODEC_ID_BIN_DATA;
  data->codecpar->codec_tag = number_at<std::uint32_t>("gpmd", 0);
  data->time_base = {1, 1'000'000};
  source.check(avio_open(&format->pb, out.c_str(), AVIO_FLAG_WRITE));
  source.check(avformat_write_header(format, nullptr));
  AVPacket* packet = av_packet_alloc();
  while (const AVPacket* picture = source.next_packet()) {
    av_packet_ref(packet, picture);
    av_interleaved_write_frame(format, packet);
  }
  for (const DataPacket& one : packets) {
    av_new_packet(packet, static_cast<int>(one.bytes.size()));
    std::copy(one.bytes.begin(), one.bytes.end(), packet->data);
    packet->stream_index = 1;
    packet->pts = packet->dts = one.time_ns / 1000;
    packet->duration = one.duration_ns / 1000;
    av_interleaved_write_frame(format, packet);
  }
  av_packet_free(&packet);
  av_write_trailer(format);
  avio_closep(&format->pb);
  avformat_free_context(format);
  // FFmpeg writes no other kind of data track, and they differ only in this name.
  std::string bytes = read_bytes(out);
  write_file(out, bytes.replace(bytes.rfind("gpmd"), 4, kind));
}

}  // namespace wayfix
