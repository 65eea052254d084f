#include <fmt/format.h>

#include "core/geometry/units.hpp"
#include "io/streams/gpsd_reports.hpp"
#include "io/streams/nmea_stream.hpp"
#include "io/streams/sample_lines.hpp"
#include "io/streams/sources.hpp"
#include "io/support/bytes.hpp"
#include "io/support/text.hpp"
#include "io/writers/live_lines.hpp"
#include "support/files.hpp"
#include "support/properties.hpp"

namespace wayfix {
namespace {

Delivery parsed_by(LineParser&& parser, std::string_view text) {
  Delivery delivery;
  parser.add(text, delivery);
  return delivery;
}

TEST(NmeaStream, HandsAFixOnWithItsLastSentenceOnceItKnowsWhichThatIs) {
  NmeaStream stream("port");
  Delivery delivery;
  std::vector<std::size_t> counts;
  for (int second = 0; second < 3; ++second) {
    stream.add(fmt::format("\xB5\x62$\x01\n$GPRMC,10000{},A,4800.0,N,01100.0,E,10,90,130524,,,A\r\n", second),
               delivery);
    stream.add(fmt::format("$GPGGA,10000{},4800.0,N,01100.0,E,1,08,2.0,500,M,47,M,,\r\n", second), delivery);
    counts.push_back(delivery.readings.size());
  }
  EXPECT_THAT(counts, testing::ElementsAre(0, 2, 3));
  EXPECT_THAT(delivery.warnings, testing::IsEmpty());
  const auto& fix = std::get<GnssFix>(delivery.readings.back().value);
  EXPECT_EQ(fix.timestamp_ns, parse_date_time("2024-05-13T10:00:02Z"));
  EXPECT_EQ(fix.position.altitude_m, 547);
  EXPECT_DOUBLE_EQ(fix.speed_m_s.value(), 10 * kKnot);
}

TEST(NmeaStream, ReadsWhatWayfixWritesAnywhereOnEarth) {
  for_all([] {
    Estimate estimate{1'600'000'000'000'000'000 + 10'000'000LL * any_integer(0, 2'000'000'000),
                      Geodetic{any_number(-89.9, 89.9), any_number(-179.9, 179.9) + 0.01, 12}};
    estimate.radius_95_m = 5;
    estimate.status = Status::kTracking;
    const std::string text = estimate_nmea(estimate, -30, 7);

    NmeaStream stream("own");
    Delivery delivery;
    stream.add(text, delivery);
    stream.end(delivery);
    const GnssFix fix = std::get<GnssFix>(delivery.readings.at(0).value);
    return std::ranges::all_of(split_lines(text), [](std::string_view line) { return line.size() <= 80; }) &&
           fix.timestamp_ns == estimate.timestamp_ns &&
           std::abs(fix.position.latitude_deg - estimate.position.value().latitude_deg) < 1e-7 &&
           std::abs(fix.position.longitude_deg - estimate.position.value().longitude_deg) < 1e-7 &&
           fix.position.altitude_m == 12;
  });
}

TEST(LiveLines, MarkWhatIsEstimatedOrUnknownAndGiveTheErrorEllipse) {
  Estimate estimate{0, Geodetic{48, 11, 0}};
  EXPECT_THAT(estimate_nmea(estimate, 0, {}), testing::HasSubstr("$GPRMC,000000.00,V,,,,,,,010170,,,N*"));
  EXPECT_THAT(estimate_json(estimate),
              testing::HasSubstr(R"("radius_95":null,"way_id":null,"status":"searching")"));
  estimate.status = Status::kCoasting;
  estimate.radius_95_m = 6;
  estimate.covariance_m2 = (Eigen::Matrix2d() << 5, 4, 4, 5).finished();
  EXPECT_THAT(estimate_nmea(estimate, 0, {}),
              testing::AllOf(testing::HasSubstr(",E,6,"), testing::HasSubstr(",,,E*"),
                             testing::HasSubstr(",,3.00,1.00,45.0,2.24,2.24,*")));
}

TEST(SampleLines, FindTheUnitOfTheTimeAndAnySeparator) {
  for (const char* text : {"time,gx,gy,gz,ax,ay,az\n12.00,0,0,0.5,0,0,9.8\n12.01,0,0,0.5,0,0,9.8\n",
                           "12000 0 0 0.5 0 0 9.8\r\n12010  0 0 0.5 0 0 9.8\r\n",
                           "12000000;0;0;0,5;0;0;9,8\n12010000;0;0;0,5;0;0;9,8\n",
                           "\xEF\xBB\xBF"
                           "12000000000\t0\t0\t0.5\t0\t0\t9.8\n12010000000\t0\t0\t0.5\t0\t0\t9.8\n"}) {
    SCOPED_TRACE(text);
    const Delivery delivery = parsed_by(SampleLines("imu", true), text);
    ASSERT_EQ(delivery.readings.size(), 2);
    EXPECT_EQ(delivery.readings[1].stamp_ns(), 12'010'000'000);
    EXPECT_EQ(std::get<ImuSample>(delivery.readings[0].value).gyro_rad_s.z(), 0.5);
  }
  const Delivery wheels = parsed_by(SampleLines("can", false), "13.5\nfast\n14");
  ASSERT_EQ(wheels.readings.size(), 1);
  EXPECT_FALSE(wheels.readings[0].is_stamped);
  EXPECT_THAT(wheels.warnings, testing::ElementsAre(testing::StartsWith("can:2: ")));
}

TEST(GpsdReports, GiveEachFixOnceAndAnImuFromTwoMessages) {
  const std::string fix =
      R"({"class":"TPV","mode":3,"status":2,"time":"2024-05-13T10:00:00.000Z","lat":48.5,"lon":11,"altHAE":547,"altMSL":500,"speed":3})"
      "\n";
  const Delivery fixes = parsed_by(
      GpsdReports("gpsd", false),
      R"({"class":"SKY","hdop":2,"uSat":9})"
      "\n" +
          fix + fix +
          R"({"class":"TPV","mode":2,"status":5,"time":"2024-05-13T10:00:01.000Z","lat":48.5,"lon":11})"
          "\n");
  ASSERT_EQ(fixes.readings.size(), 2);
  EXPECT_EQ(std::get<GnssFix>(fixes.readings[0].value).horizontal_accuracy_m, 7);
  EXPECT_EQ(fixes.readings[0].sea_level_m, 47);
  EXPECT_TRUE(fixes.readings[1].is<NoFix>());
  const Delivery imu = parsed_by(GpsdReports("gpsd", true),
                                 R"({"class":"IMU","timeTag":1000,"acc_x":0,"acc_y":0,"acc_z":9.8})"
                                 "\n"
                                 R"({"class":"IMU","timeTag":1001,"gyro_x":0,"gyro_y":0,"gyro_z":90})"
                                 "\n");
  ASSERT_EQ(imu.readings.size(), 1);
  EXPECT_EQ(imu.readings[0].stamp_ns(), 1'001'000'000);
  EXPECT_DOUBLE_EQ(std::get<ImuSample>(imu.readings[0].value).gyro_rad_s.z(), kPi / 2);
}

TEST(Iio, SwitchesTheBufferOnAndReadsScansByTheirStatedLayout) {
  Scratch device;
  int index = 0;
  const auto declare = [&](const std::string& name, const char* type) {
    for (const auto& [suffix, text] : {std::pair<const char*, std::string>("_en", "0"),
                                       {"_type", type},
                                       {"_index", std::to_string(index++)}})
      device.write("iio:device3/scan_elements/" + name + suffix, text + "\n");
  };
  for (const char* axis : {"x", "y", "z"}) declare(std::string("in_accel_") + axis, "le:s12/16>>4");
  declare("in_temp", "be:s16/16>>0");
  for (const char* axis : {"x", "y", "z"}) declare(std::string("in_anglvel_") + axis, "be:s16/16>>0");
  declare("in_timestamp", "le:s64/64>>0");
  for (const auto& [name, text] : {std::pair("in_accel_scale", "0.01"),
                                   {"in_anglvel_scale", "0.001"},
                                   {"in_anglvel_z_offset", "2"},
                                   {"name", "mpu6050"},
                                   {"trigger/current_trigger", ""},
                                   {"buffer/enable", "0"}})
    device.write(Path("iio:device3") / name, std::string(text) + "\n");
  std::string scan;
  for (const int counts : {-100, 0, 981}) append_number(scan, static_cast<std::int16_t>(16 * counts + 5));
  scan += std::string("\xFF\xFE\x00\x00\x01\x00", 6) + "pad.";
  append_number(scan, std::int64_t{123'456'789});

  const auto source = iio_source({{device / "iio:device3", device.write("node", scan + scan)}});
  Delivery delivery;
  source->read(delivery);
  EXPECT_EQ(read_bytes(device / "iio:device3/buffer/enable"), "1");
  EXPECT_EQ(read_bytes(device / "iio:device3/trigger/current_trigger"), "mpu6050-dev3");
  ASSERT_EQ(delivery.readings.size(), 2);
  const auto& sample = std::get<ImuSample>(delivery.readings[1].value);
  EXPECT_EQ(sample.timestamp_ns, 123'456'789);
  EXPECT_TRUE(sample.accel_m_s2.isApprox(Eigen::Vector3d(-1, 0, 9.81)));
  EXPECT_TRUE(sample.gyro_rad_s.isApprox(Eigen::Vector3d(-0.002, 0, 0.258)));
  EXPECT_THROW(source->read(delivery), SourceTrouble);
  source->close();
  EXPECT_EQ(read_bytes(device / "iio:device3/buffer/enable"), "0");
}

}  // namespace
}  // namespace wayfix
