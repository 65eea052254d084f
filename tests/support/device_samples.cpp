#include "support/device_samples.hpp"

#include <fmt/format.h>
#include "core/geometry/earth.hpp"
#include "io/support/bytes.hpp"
#include "io/support/text.hpp"
#include "support/samples.hpp"

namespace wayfix {
namespace {

template <class... Numbers>
std::string little(Numbers... numbers) {
  std::string bytes;
  (append_number(bytes, numbers), ...);
  return bytes;
}

std::string sized(const std::string& bytes) {
  return little(static_cast<std::uint32_t>(bytes.size())) + bytes;
}

std::int32_t semicircles(double degrees) {
  return static_cast<std::int32_t>(std::lround(degrees / 180 * 2147483648.0));
}

double nmea_angle(double degrees) {
  return 100 * std::floor(std::abs(degrees)) + 60 * std::fmod(std::abs(degrees), 1);
}

std::int64_t second_of(const GnssFix& fix) {
  return (fix.timestamp_ns - kSampleStartNs) / 1'000'000'000;
}

// The row for each fix, with its values by name.
std::string rows_of(const std::vector<GnssFix>& fixes, const std::string& row,
                    const std::string& between = "") {
  std::string text;
  for (const GnssFix& fix : fixes) {
    const auto [latitude, longitude, altitude] = fix.position;
    const std::int64_t second = second_of(fix);
    text += (text.empty() ? "" : between) +
            fmt::format(fmt::runtime(row), fmt::arg("lat", latitude), fmt::arg("lon", longitude),
                        fmt::arg("alt", altitude), fmt::arg("iso", format_date_time(fix.timestamp_ns)),
                        fmt::arg("unix", fix.timestamp_ns / 1'000'000'000), fmt::arg("s", second),
                        fmt::arg("china", fix.timestamp_ns / 1'000'000'000 - 8 * 3600),
                        fmt::arg("days", 45425 + (36000 + static_cast<double>(second)) / 86400),
                        fmt::arg("lat60", 60 * latitude), fmt::arg("west60", -60 * longitude),
                        fmt::arg("lat7", std::llround(latitude * 1e7)),
                        fmt::arg("lon7", std::llround(longitude * 1e7)), fmt::arg("gps", second + 18),
                        fmt::arg("north", std::abs(latitude)), fmt::arg("east", std::abs(longitude)),
                        fmt::arg("ns", latitude < 0 ? 'S' : 'N'), fmt::arg("ew", longitude < 0 ? 'W' : 'E'));
  }
  return text;
}

// The first record has its time, and the others a compressed one. All have a developer's field.
std::string fit_sample(const std::vector<GnssFix>& fixes) {
  std::string data(
      "\x60\0\0\x14\0\x03\0\x04\x85\x01\x04\x85\xfd\x04\x86\x01\0\x01\0"
      "\x41\0\0\x14\0\x02\0\x04\x85\x01\x04\x85",
      31);
  for (const GnssFix& fix : fixes) {
    const auto time = static_cast<std::uint32_t>(fix.timestamp_ns / 1'000'000'000 - 631'065'600);
    const bool is_first = &fix == fixes.data();
    data += little(static_cast<std::uint8_t>(is_first ? 0 : 0xa0U | (time & 31U)),
                   semicircles(fix.position.latitude_deg), semicircles(fix.position.longitude_deg));
    if (is_first) data += little(time, 'x');
  }
  return little('\x0c', '\x10', std::uint16_t{2000}, static_cast<std::uint32_t>(data.size())) + ".FIT" +
         data + "cc";
}

// NAV-PVT, with a sentence between the messages.
std::string ubx_sample(const std::vector<GnssFix>& fixes) {
  std::string bytes;
  for (const GnssFix& fix : fixes) {
    const auto whole = [](double value) { return static_cast<std::int32_t>(std::lround(value)); };
    std::string message =
        little('\1', '\7', std::uint16_t{92}, 0U, std::uint16_t{2024}, '\5', '\15', '\12', '\0',
               static_cast<char>(second_of(fix)), '\7', 0U, 0, '\3', '\1', '\0', '\11',
               whole(fix.position.longitude_deg * 1e7), whole(fix.position.latitude_deg * 1e7),
               whole(fix.position.altitude_m * 1e3), 0, 2000U, 3000U);
    message.resize(4 + 92);
    std::uint8_t sum = 0;
    std::uint8_t sum_of_sums = 0;
    for (const char byte : message) sum_of_sums += sum += static_cast<std::uint8_t>(byte);
    bytes += "\xb5\x62" + message + little(sum, sum_of_sums) + nmea_sentence("GNTXT,01,01,02,ok");
  }
  return bytes;
}

// Its status has a header of its own, and lists of satellites.
std::string gps_fix(const GnssFix& fix) {
  const std::string header =
      little(0U, static_cast<std::uint32_t>(fix.timestamp_ns / 1'000'000'000), 0U) + sized("gps");
  return header + header + little(std::uint16_t{1}, 1U, 17, std::uint16_t{0}) + std::string(16 + 8, '\0') +
         little(fix.position.latitude_deg, fix.position.longitude_deg, fix.position.altitude_m, 0.0, 11.0) +
         std::string(29 * 8 + 1, '\0');
}

std::string nav_sat_fix(const GnssFix& fix, bool is_cdr) {
  const auto seconds = static_cast<std::uint32_t>(fix.timestamp_ns / 1'000'000'000);
  const std::string head =
      is_cdr ? little('\0', '\1', '\0', '\0', seconds, 0U, 4U) + std::string("gps\0", 4) + little(0U, 0U)
             : little(0U, seconds, 0U) + sized("gps") + little('\0', std::uint16_t{1});
  return head + little(fix.position.latitude_deg, fix.position.longitude_deg, fix.position.altitude_m, 4.0,
                       0.0, 0.0, 0.0, 4.0, 0.0, 0.0, 0.0, 9.0, '\2');
}

}  // namespace

std::vector<GnssFix> sample_drive(int count, Geodetic from) {
  std::vector<GnssFix> fixes(count);
  for (std::int64_t i = 0; i < count; ++i)
    fixes[i] = {kSampleStartNs + i * 1'000'000'000, moved(from, {0, 11.0 * static_cast<double>(i), 0})};
  return fixes;
}

std::map<std::string, std::string> track_samples(const std::vector<GnssFix>& fixes) {
  const auto rows = [&](const std::string& row, const std::string& between = "") {
    return rows_of(fixes, row, between);
  };
  return {
      {"FIT", fit_sample(fixes)},
      {"UBX", ubx_sample(fixes)},
      {"OziExplorer",
       "OziExplorer Track Point File Version 2.1\r\nWGS 84\r\nAltitude is in Feet\r\nReserved "
       "3\r\n0,2,255,Track,0,0,2,8421376\r\n0\r\n" +
           rows("{lat:.8f},{lon:.8f},0,-777,{days:.7f}\r\n")},
      {"VBOX",
       "File created on 13/05/2024 at 10:00:00\n\n[header]\nsatellites\n\n[column names]\nsats time lat long "
       "velocity heading height\n\n[data]\n" +
           rows("009 10000{s}.00 {lat60:+.6f} {west60:+.6f} 039.60 000.00 +{alt:.2f}\n")},
      {"Google Timeline",
       R"({"locations":[)" +
           rows(R"({{"latitudeE7":{lat7},"longitudeE7":{lon7},"accuracy":9,"timestamp":"{iso}"}})", ",") +
           "]}"},
      {"OwnTracks", rows("{iso}\t*\t"
                         R"({{"_type":"location","lat":{lat},"lon":{lon},"tst":{unix},"acc":5}})"
                         "\n")},
      {"TCX",
       "<TrainingCenterDatabase><Track>" +
           rows("<Trackpoint><Time>{iso}</Time><Position><LatitudeDegrees>{lat}</"
                "LatitudeDegrees><LongitudeDegrees>{lon}</LongitudeDegrees></Position></Trackpoint>\n") +
           "</Track></TrainingCenterDatabase>"},
      {"KML", "<kml><Placemark><gx:Track>" + rows("<when>{iso}</when>") +
                  rows("<gx:coord>{lon} {lat} {alt}</gx:coord>\n") + "</gx:Track></Placemark></kml>"},
      {"GeoJSON", R"({"type":"Feature","properties":{"coordTimes":[)" + rows("\"{iso}\"", ",") +
                      R"(]},"geometry":{"type":"LineString","coordinates":[)" + rows("[{lon},{lat}]", ",") +
                      "]}}"},
      {"Sensor Logger JSON",
       "[" +
           rows(R"({{"sensor":"Location","time":"{unix}000000000","latitude":"{lat}","longitude":"{lon}"}},)"
                R"({{"sensor":"Gyroscope","time":"{unix}000000000","x":"0.1","y":"0","z":"0"}},)"
                R"({{"sensor":"TotalAcceleration","time":"{unix}000000000","x":"0","y":"0","z":"9.80665"}})",
                ",") +
           "]"},
      {"RTKLIB",
       "% program : RTKPOST\n%  GPST latitude(deg) longitude(deg) height(m) Q ns sdn(m) sde(m) sdu(m)\n" +
           rows("2024/05/13 10:00:{gps}.000 {lat:.9f} {lon:.9f} {alt:.4f} 1 9 0.01 0.01 0.02\n")},
      {"70mai",
       "$V02\n" + rows("{china},A,{lat:.7f},{lon:.7f},0,1100,1,2,3,NO20240513-120000-000001F.MP4,0,0,0\n")},
      {"DJI subtitles", rows("1\n00:00:0{s},000 --> 00:00:0{s},033\n2024-05-13 10:00:0{s},000,000\n[latitude "
                             ": {lat:.7f}] [longtitude : {lon:.7f}] [rel_alt: 1.0 abs_alt: {alt:.1f}]\n\n")},
      {"AndroSensor",
       "sep=;\nACCELEROMETER X (m/s2);ACCELEROMETER Y (m/s2);ACCELEROMETER Z (m/s2);GYROSCOPE X "
       "(rad/s);GYROSCOPE Y (rad/s);GYROSCOPE Z (rad/s);"
       "LOCATION Latitude : ;LOCATION Longitude : ;Time since start in ms ;YYYY-MO-DD HH-MI-SS_SSS\n" +
           rows("0;0;9.80665;0.1;0;0;{lat};{lon};{s}000;2024-05-13 10:00:0{s}:000\n")},
      {"SensorLog",
       "loggingTime(txt),locationTimestamp_since1970(s),locationLatitude(WGS84),locationLongitude(WGS84),"
       "accelerometerTimestamp_sinceReboot(s),"
       "accelerometerAccelerationX(G),accelerometerAccelerationY(G),accelerometerAccelerationZ(G),"
       "gyroTimestamp_sinceReboot(s),"
       "gyroRotationX(rad/s),gyroRotationY(rad/s),gyroRotationZ(rad/s)\n" +
           rows("2024-05-13 12:00:0{s}.000 +0200,{unix},{lat},{lon},50{s},0,0,-1,50{s},0.1,0,0\n")},
      {"table of fixes",
       "DATE,TIME,VALID,LATITUDE,N/S,LONGITUDE,E/W,HEIGHT,SPEED\n" +
           rows("2024/05/13,10:00:0{s},SPS,{north},{ns},{east},{ew},{alt:.1f} M,39.6 km/h\n")}};
}

std::string novatek_block(const GnssFix& fix, std::size_t record_at) {
  const auto [latitude, longitude, altitude] = fix.position;
  std::string block = std::string("\0\0\1\0freeGPS ", 12);
  block.resize(record_at);
  block += little(10, 0, static_cast<int>(second_of(fix)), 24, 5, 13, 'A', latitude < 0 ? 'S' : 'N',
                  longitude < 0 ? 'W' : 'E', '\0', static_cast<float>(nmea_angle(latitude)),
                  static_cast<float>(nmea_angle(longitude)), 21.38F, 0.0F);
  block.resize(256);
  return block;
}

std::string block_of_70mai(const GnssFix& fix) {
  const auto whole = [](double degrees) {
    return static_cast<std::int32_t>(std::copysign(std::round(1e5 * nmea_angle(degrees)), degrees));
  };
  std::string block =
      std::string("\0\0\1\0freeGPS ", 12) + little(240U, std::uint16_t{0}, std::uint16_t{240});
  block.resize(30);
  block += little('A', whole(fix.position.latitude_deg), whole(fix.position.longitude_deg));
  block.resize(256);
  return block;
}

std::string transport_stream_sample(const std::vector<GnssFix>& fixes) {
  std::string bytes;
  for (const GnssFix& fix : fixes)
    bytes += std::string("G\x43\0\x10\0\0\1\xbf\0\xb2", 10) + novatek_block(fix, 16).substr(16, 178);
  return bytes;
}

std::string rmc_sentence(const GnssFix& fix) {
  const auto [latitude, longitude, altitude] = fix.position;
  return nmea_sentence(fmt::format("GNRMC,1000{:02}.00,A,{:010.5f},{},{:011.5f},{},21.38,0,130524,,,A",
                                   second_of(fix), nmea_angle(latitude), latitude < 0 ? 'S' : 'N',
                                   nmea_angle(longitude), longitude < 0 ? 'W' : 'E'));
}

std::string garmin_subtitle(const GnssFix& fix) {
  std::string bytes("\0\x14PNDM\0\0\0\0\0\x19\0\0", 14);
  for (const double degrees : {fix.position.latitude_deg, fix.position.longitude_deg})
    append_number(bytes, semicircles(degrees), std::endian::big);
  return bytes;
}

std::string blackvue_box(const std::vector<GnssFix>& fixes) {
  std::string text;
  for (const GnssFix& fix : fixes)
    text += fmt::format("[{}]{}\n", fix.timestamp_ns / 1'000'000 + 7'200'230, rmc_sentence(fix));
  return mp4_box("free", mp4_box("gps ", text));
}

std::string ros1_bag_sample(const std::vector<GnssFix>& fixes, bool is_gps_fix) {
  const std::string connection = sized("conn=" + little(0U));
  std::string records = sized(sized("op=\7") + connection + sized("topic=/fix")) +
                        sized(sized(is_gps_fix ? "type=gps_common/GPSFix" : "type=sensor_msgs/NavSatFix"));
  for (const GnssFix& fix : fixes)
    records += sized(sized("op=\2") + connection + sized("time=" + little(1U, 0U))) +
               sized(is_gps_fix ? gps_fix(fix) : nav_sat_fix(fix, false));
  return "#ROSBAG V2.0\n" + sized(sized("op=\5") + sized("compression=none")) + sized(records);
}

std::string mcap_sample(const std::vector<GnssFix>& fixes) {
  const auto record = [](char operation, const std::string& content) {
    return little(operation, std::uint64_t{content.size()}) + content;
  };
  const std::string one = little(std::uint16_t{1});
  std::string records = record(3, one + sized("sensor_msgs/msg/NavSatFix")) +
                        record(4, one + one + sized("/fix") + sized("cdr"));
  for (const GnssFix& fix : fixes)
    records += record(5, one + little(0U, fix.timestamp_ns, fix.timestamp_ns) + nav_sat_fix(fix, true));
  return "\x89MCAP0\r\n" +
         record(6, std::string(28, '\0') + sized("") + little(std::uint64_t{records.size()}) + records) +
         record(15, little(0U));
}

}  // namespace wayfix
