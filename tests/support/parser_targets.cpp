#include "support/parser_targets.hpp"

#include <zlib.h>

#include "core/localizer/validation.hpp"
#include "io/calibration/calibration_yaml.hpp"
#include "io/calibration/colmap_model.hpp"
#include "io/maps/osm_reader.hpp"
#include "io/recordings/recording_checks.hpp"
#include "io/streams/gpsd_reports.hpp"
#include "io/streams/nmea_stream.hpp"
#include "io/streams/sample_lines.hpp"
#include "io/support/bytes.hpp"
#include "io/support/text.hpp"
#include "io/support/written_time.hpp"
#include "io/tracks/sensor_tables.hpp"
#include "io/tracks/track_readers.hpp"
#include "io/tracks/trajectory.hpp"
#include "io/video/mp4_boxes.hpp"
#include "io/video/transport_stream.hpp"
#include "pipeline/places/view.hpp"
#include "support/device_samples.hpp"
#include "support/samples.hpp"

namespace wayfix {
namespace {

template <class Sample>
bool are_sound(const std::vector<Sample>& samples) {
  for (std::size_t i = 0; i < samples.size(); ++i) {
    if (!is_valid(samples[i]) || (i > 0 && samples[i].timestamp_ns <= samples[i - 1].timestamp_ns))
      return false;
  }
  return true;
}

bool are_sound(const SensorLog& log) {
  return are_sound(log.imu) && are_sound(log.gnss) && are_sound(log.magnetometer);
}

template <class Read>
std::function<bool(const Path&)> sound(Read read) {
  return [read](const Path& file) {
    Warnings warnings;
    return are_sound(read(file, warnings));
  };
}

std::vector<DataPacket> as_packets(const std::string& bytes) {
  std::vector<DataPacket> packets(3);
  for (std::int64_t i = 0; i < 3; ++i)
    packets[i] = {i * 1'000'000'000, 1'000'000'000, bytes.substr(bytes.size() / 3 * i, bytes.size() / 3)};
  return packets;
}

// A folder as one text, with a form feed before each name.
std::string packed(const FolderSample& files) {
  std::string text;
  for (const auto& [name, content] : files) text.append("\f").append(name).append("\n").append(content);
  return text;
}

Scratch& unpacked(const Path& file, Scratch& folder) {
  const std::string text = read_bytes(file);
  for (std::size_t at = text.find('\f'); at != std::string::npos;) {
    const std::size_t next = text.find('\f', at + 1);
    const std::string entry = text.substr(at + 1, next - at - 1);
    const std::string name = entry.substr(0, entry.find('\n'));
    at = next;
    if (name.empty() || name.size() == entry.size() || name[0] == '/' || name.find("..") != std::string::npos)
      continue;
    try {
      folder.write(name, entry.substr(name.size() + 1));
    } catch (const std::system_error&) {
      continue;  // No file can have that name.
    }
  }
  return folder;
}

bool read_any_table(const Path& file) {
  bool is_sound = true;
  for (const auto& read :
       {sound(read_imu), sound(read_gnss), sound(read_magnetometer), sound(read_speeds),
        sound([](const Path&path, Warnings&warnings) { return read_trajectory(path, warnings).poses; })})
    input_error_of([&] { is_sound = read(file) && is_sound; });
  return is_sound;
}

bool read_any_stream(const Path& file) {
  const std::string bytes = read_bytes(file);
  Delivery delivery;
  NmeaStream("").add(bytes, delivery);
  for (const bool is_imu : {false, true}) {
    SampleLines("", is_imu).add(bytes, delivery);
    GpsdReports("", is_imu).add(bytes, delivery);
  }
  return std::all_of(delivery.readings.begin(), delivery.readings.end(), [](const LiveSample& reading) {
    const auto* fix = std::get_if<GnssFix>(&reading.value);
    const auto* imu = std::get_if<ImuSample>(&reading.value);
    return (fix == nullptr || is_valid(*fix)) && (imu == nullptr || is_valid(*imu));
  });
}

bool read_any_time(const Path& file) {
  const std::string text = read_bytes(file);
  for (const DateOrder order : {DateOrder::kDayFirst, DateOrder::kMonthFirst, DateOrder::kYearFirst}) {
    const std::optional<WrittenTime> time = parse_written_time(text, order);
    if (time && time->time_ns > kEraBeginsNs &&
        parse_written_time(format_date_time(time->time_ns)).value_or(WrittenTime()).time_ns / 1'000'000'000 -
                time->time_ns / 1'000'000'000 >
            1)
      return false;
  }
  return parse_packed_clock(text) <= kNsPerDay && parse_spreadsheet_days(text, 7) < 50'000 * kNsPerDay &&
         parse_gps_week(text.substr(0, text.find(',')), text.substr(text.find(',') + 1)).value_or(1) > 0;
}

std::string zip_sample() {
  const Scratch scratch;
  write_zip(scratch / "a.zip", sensor_logger_sample(false, false));
  return read_bytes(scratch / "a.zip");
}

std::string view_sample() {
  const std::string bytes = encode_view({View::Kind::kSurveyed,
                                         "a",
                                         {48, 8, 0},
                                         true,
                                         camera_attitude(1),
                                         1,
                                         1,
                                         1,
                                         {{{0.1, 0.2}}, {Descriptor()}},
                                         {{1, 2, 10}}});
  return bytes.substr(0, bytes.size() - 4);
}

FolderSample kitti_sample() {
  return {{"times.txt", "0.0\n0.1\n"},
          {"calib.txt", "P0: 70 0 48 0 0 70 32 0 0 0 1 0\n"},
          {"image_0/000000.jpg", encode_jpeg({96, 64, std::vector<std::uint8_t>(96 * 64, 9)}, 50)},
          {"oxts/timestamps.txt", "2011-09-26 13:04:32.349659964\n"},
          {"oxts/data/0000000000.txt",
           "49 8 112 7 7 7 0 0 0 0 0 0.1 0.2 9.9 5 5 5 0.01 0.02 0.03 6 6 6 0.4 0 4 10 4 4 0\n"}};
}

}  // namespace

bool ParserTarget::survives(const std::string& bytes, Scratch& scratch) const {
  bool is_sound = true;
  input_error_of([&] { is_sound = parse(scratch.write("input", bytes)); });
  return is_sound;
}

std::vector<ParserTarget> parser_targets() {
  Calibration stereo{{{96, 64, 70, 70, 48, 32}, {96, 64, 70, 70, 48, 32}},
                     false,
                     {Eigen::Quaterniond::Identity(), {-0.5, 0, 0}},
                     Pose()};
  const std::vector<GnssFix> drive = sample_drive();
  std::map<std::string, std::string> tracks = track_samples(drive);
  const auto recording = [](const Path& file) { return are_sound(open_recording({file})); };
  return {
      {"fit", {tracks["FIT"]}, sound(read_fit)},
      {"ubx", {tracks["UBX"]}, sound(read_ubx)},
      {"plt", {tracks["OziExplorer"]}, sound(read_plt)},
      {"vbox", {tracks["VBOX"]}, sound(read_vbox)},
      {"timeline", {tracks["Google Timeline"]}, sound(read_timeline)},
      {"owntracks", {tracks["OwnTracks"]}, sound(read_owntracks)},
      {"tcx", {tracks["TCX"]}, sound(read_tcx)},
      {"kml",
       {tracks["KML"], "<kml><LineString><coordinates>8,48 8.1,48,5</coordinates></LineString></kml>"},
       sound(read_kml)},
      {"geojson", {tracks["GeoJSON"]}, sound(read_geojson)},
      {"sensor-logger-json", {tracks["Sensor Logger JSON"]}, sound(read_sensor_logger_json)},
      {"rtklib", {tracks["RTKLIB"]}, sound(read_rtklib)},
      {"70mai", {tracks["70mai"]}, sound(read_70mai)},
      {"dji", {tracks["DJI subtitles"]}, sound(read_dji_subtitles)},
      {"androsensor", {tracks["AndroSensor"]}, sound(read_androsensor)},
      {"sensorlog", {tracks["SensorLog"]}, sound(read_ios_sensorlog)},
      {"bag", {ros1_bag_sample(drive), ros1_bag_sample(drive, true), mcap_sample(drive)}, recording},
      {"dashcam",
       {novatek_block(drive[0], 16) + novatek_block(drive[1], 48) + novatek_block(drive[2], 16),
        blackvue_box(drive),
        garmin_subtitle(drive[0]) + garmin_subtitle(drive[1]) + garmin_subtitle(drive[2])},
       [](const Path& file) {
         const std::string bytes = read_bytes(file);
         return are_sound(parse_novatek(read_novatek_blocks(file)).log) &&
                are_sound(parse_blackvue(bytes).log) &&
                are_sound(parse_nmea_packets(as_packets(bytes)).log) &&
                are_sound(parse_garmin(as_packets(bytes), 0).log) &&
                are_sound(parse_garmin_box(
                              "\x9b\x63\x0f\x8d\x63\x74\x40\xec\x82\x04\xbc\x5f\xf5\x09\x17\x28" + bytes)
                              .log);
       }},
      {"transport-stream",
       {transport_stream_sample(drive)},
       [](const Path& file) { return are_sound(parse_novatek(read_private_packets(file)).log); }},
      {"70mai-blocks",
       {block_of_70mai(drive[0]) + block_of_70mai(drive[1]) + block_of_70mai(drive[2])},
       [](const Path& file) {
         return are_sound(
             parse_70mai_blocks(as_packets(read_bytes(file)), 3'000'000'000).value_or(Telemetry()).log);
       }},
      {"times",
       {"Mon, 17-Jan-2009 8:27:37.5 PM GMT+1", "130524 100000", "2314,122418.5", "45425.4166667"},
       read_any_time},
      {"table",
       {mars_sample()["gyro_accel.csv"], sensor_logger_sample(false, false)["Location.csv"],
        "1 0 0 1 0 1 0 2 0 0 1 3\n", "0.5 1 2 3 0 0 0 1\n",
        "Drive 7\r\ndate;time;lat;lon\r\n2021-01-01;10:00:00;48,5;8,25\r\n"},
       read_any_table},
      {"nmea", {nmea_sample()}, sound(read_nmea)},
      {"streams",
       {nmea_sample(), "1.00,0,0,0.1,0,0,9.8\n1.01,0,0,0.1,0,0,9.8\n5 12.5\n",
        R"({"class":"TPV","mode":3,"time":"2024-05-13T10:00:00Z","lat":48,"lon":11,"eph":9})"
        "\n"
        R"({"class":"IMU","timeTag":9,"acc_x":0,"acc_y":0,"acc_z":9,"gyro_x":0,"gyro_y":0,"gyro_z":1})"
        "\n"},
       read_any_stream},
      {"gpx", {gpx_sample()}, sound(read_gpx)},
      {"gnss-logger", {gnss_logger_sample()}, sound(read_gnss_logger)},
      {"gpmf",
       {gpmf_packet(0, true) + gpmf_packet(1, true) + gpmf_packet(2, true),
        gpmf_packet(0, false) + gpmf_packet(1, false) + gpmf_packet(2, false), gpmf_settings(true)},
       [](const Path& file) {
         return are_sound(parse_gpmf(as_packets(read_bytes(file)), read_bytes(file)).log);
       }},
      {"camm",
       {camm_packet(1.3e9, 48) + camm_packet(1.3e9, 48) + camm_packet(1.3e9, 48)},
       [](const Path& file) { return are_sound(parse_camm(as_packets(read_bytes(file))).log); }},
      {"mp4",
       {mp4_box("ftyp", "mp41") + mp4_box("moov", mp4_box("udta", mp4_box("GPMF", "1700000000000000000")))},
       [](const Path& file) {
         const std::vector<DataPacket> packets(4, {0, 0, read_bytes(file)});
         return read_user_box(file, "GPMF").size() < packets[0].bytes.size() &&
                parse_epoch_track(packets).value_or(1) > 0;
       }},
      {"calibration",
       {calibration_yaml(stereo),
        "%YAML:1.0\nimage_width: 96\nimage_height: 64\nK: {data: [70, 0, 48, 0, 70, 32, 0, 0, 1]}\nD: [0, 0, "
        "0, 0, 0]\n"},
       [](const Path& file) { return read_calibration(file).cameras.size() <= 2; }},
      {"osm",
       {R"(<osm version="0.6"><node id="1" lat="48" lon="8"/><node id="2" lat="48.001" lon="8"/><node id="3" action="delete" lat="1" lon="1"/>)"
        R"(<way id="1"><nd ref="1"/><nd ref="2"/><nd ref="3"/><tag k="highway" v="primary"/><tag k="width" v="5.5 m"/></way></osm>)"},
       [](const Path& file) {
         bool is_sound = true;
         read_osm_file(file, [&](const Road& road) { is_sound = is_sound && road.nodes.size() > 1; });
         return is_sound;
       }},
      {"colmap",
       {packed(colmap_sample(false)), packed(colmap_sample(true))},
       [](const Path& file) {
         Scratch folder;
         const ColmapModel model = read_colmap_model(unpacked(file, folder).root());
         return std::all_of(model.images.begin(), model.images.end(), [](const ColmapImage& image) {
           return image.T_world_cam.translation.allFinite();
         });
       }},
      {"view",
       {view_sample()},
       [](const Path& file) {
         std::string bytes = read_bytes(file);  // With a right checksum, or nothing would get past it.
         append_number(bytes, static_cast<std::uint32_t>(
                                  crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size())));
         return is_valid(decode_view(bytes).value_or(View()).position);
       }},
      {"recording",
       {zip_sample(), packed(sensor_logger_sample(true, false)), packed(mars_sample()),
        packed(kitti_sample()), packed(phyphox_sample())},
       [](const Path& file) {
         Scratch folder;
         return are_sound(
             open_recording({read_head(file, 2) == "PK" ? file : unpacked(file, folder).root()}));
       }},
  };
}

}  // namespace wayfix
