#include <fmt/format.h>

#include "io/recordings/recording.hpp"
#include "io/support/text.hpp"
#include "io/support/written_time.hpp"
#include "support/device_samples.hpp"
#include "support/properties.hpp"
#include "support/samples.hpp"

namespace wayfix {
namespace {

class LoggersTimes : public testing::Test {
 protected:
  // 70 rows, a second apart from 10:00:00, in which {s} counts them, {m} and {ss} are the clock's, and {lat}
  // moves.
  Recording read(const std::string& header, const std::string& row, const std::string& footer = "") {
    std::string text = header.empty() ? "" : header + "\n";
    for (int i = 0; i < 70; ++i)
      text += fmt::format(
          fmt::runtime(row + "\n"), fmt::arg("s", i), fmt::arg("m", fmt::format("{:02}", i / 60)),
          fmt::arg("ss", fmt::format("{:02}", i % 60)), fmt::arg("lat", fmt::format("{:.4f}", 48 + 1e-4 * i)),
          fmt::arg("days", 45425 + (36000.0 + i) / 86400), fmt::arg("week", 122418 + i));
    return read_recording({scratch_.write("track", text + footer)});
  }

  void expect_the_times(const Recording& recording, bool has_zone) const {
    ASSERT_EQ(recording.gnss.size(), 70);
    EXPECT_EQ(format_date_time(recording.gnss[0].timestamp_ns), "2024-05-13T10:00:00.000Z");
    EXPECT_EQ(format_date_time(recording.gnss[69].timestamp_ns), "2024-05-13T10:01:09.000Z");
    EXPECT_NEAR(recording.gnss[69].position.latitude_deg, 48.0069, 1e-9);
    EXPECT_EQ(recording.has_zone, has_zone);
  }

  Scratch scratch_;
};

TEST_F(LoggersTimes, AreReadHoweverTheyAreWritten) {
  for (const auto& [header, row, has_zone] :
       std::initializer_list<std::tuple<const char*, const char*, bool>>{
           {"date,time,lat,lon", "20240513,10{m}{ss},{lat},11", false},
           {"time,lat,lon", "{days:.8f},{lat},11", false},
           {"gps_week,tow,lat,lon", "2314,{week},{lat},11", true},
           {"time,lat,lon", "13/05/2024 10:{m}:{ss},{lat},11", false},
           {"time,lat,lon", "5/13/2024 10:{m}:{ss} AM,{lat},11", false},
           {"Date (UTC),Time (UTC),lat,lon", "13-May-2024,10:{m}:{ss},{lat},11", true},
           {"id,lat,lon,when,note", "{s},{lat},11,2024-05-13T12:{m}:{ss}+02:00,a\tb", true}}) {
    SCOPED_TRACE(row);
    expect_the_times(read(header, row), has_zone);
  }
}

TEST_F(LoggersTimes, ThatHaveOnlyMinutesLoseNoFix) {
  const Recording recording =
      read("<gpx><trk><trkseg>", R"(<trkpt lat="{lat}" lon="11"><time>2024-05-13T10:{m}:00Z</time></trkpt>)",
           "</trkseg></trk></gpx>");
  expect_the_times(recording, true);
}

TEST_F(LoggersTimes, OfALineAreSpreadOverItsSpan) {
  expect_the_times(read("<kml><Placemark><TimeSpan><begin>2024-05-13T10:00:00Z</"
                        "begin><end>2024-05-13T10:01:09Z</end></TimeSpan><LineString><coordinates>",
                        "11,{lat} <!-- {s} -->", "</coordinates></LineString></Placemark></kml>"),
                   true);
}

TEST_F(LoggersTimes, AreNeverAColumnThatIsNoTime) {
  EXPECT_THAT(input_error_of([&] { read("id,lat,lon", "{s},{lat},11"); }), testing::HasSubstr("time"));
}

TEST_F(LoggersTimes, SayWhereTheOrderOfDayAndMonthCannotBeTold) {
  const std::string told = input_error_of([&] {
    const Recording recording = read("time,lat,lon", "05/04/2024 10:{m}:{ss},{lat},11");
    throw InputError("", 0, recording.warnings.empty() ? "" : recording.warnings[0], "");
  });
  EXPECT_THAT(told, testing::HasSubstr("month"));
}

TEST_F(LoggersTimes, SurviveADateThatTurnsLate) {
  std::string text;
  for (const char* clock_and_date : {"235959,130524", "000000,130524", "000001,130524", "000002,140524"}) {
    const std::string words = clock_and_date;
    text += nmea_sentence(
        fmt::format("GPRMC,{},A,4800.000,N,01100.000,E,0,0,{},,,A", words.substr(0, 6), words.substr(7)));
  }
  const std::vector<GnssFix> fixes = read_recording({scratch_.write("a.nmea", text)}).gnss;
  ASSERT_EQ(fixes.size(), 4);
  EXPECT_EQ(fixes[3].timestamp_ns - fixes[0].timestamp_ns, 3'000'000'000);
}

TEST_F(LoggersTimes, OfOtherLoggersAreReadWithTheirPlaces) {
  expect_the_times(read("INDEX,TAG,DATE,TIME,LATITUDE N/S,LONGITUDE E/W,HEIGHT,SPEED,HEADING,VOX",
                        "{s},T,240513,10{m}{ss},{lat}00N,011.000000E,500,40,0,"),
                   false);
  // An Emlid's is on GPS time, 18 s ahead.
  const Recording llh = read(
      "", "2024/05/13 10:{m}:{ss}.000 {lat}00000 11.000000000 500.0000 1 9 0.01 0.01 0.02 0 0 0 0.0 3.1");
  EXPECT_EQ(llh.gnss.at(18).timestamp_ns, kSampleStartNs);
  const std::string gns = nmea_sentence("GNZDA,100000.00,13,05,2024,00,00") +
                          nmea_sentence("GNGNS,100000.00,4800.000,N,01100.000,E,AAN,09,1.0,500.0,47.0,,") +
                          nmea_sentence("GNGNS,100001.00,4800.006,N,01100.000,E,AAN,09,1.0,500.0,47.0,,");
  EXPECT_NEAR(read_recording({scratch_.write("a.nmea", gns)}).gnss.at(1).position.latitude_deg, 48.0001,
              1e-9);
}

TEST_F(LoggersTimes, OfADroneAreLocalAndItsLatitudeMayComeFirst) {
  const Recording recording = read("",
                                   "{s}\n00:{m}:{ss},000 --> 00:{m}:{ss},999\nHOME({lat},-100.0000) "
                                   "2024.05.13 10:{m}:{ss}\nGPS({lat},-100.0000,15) BAROMETER:1.0\n");
  expect_the_times(recording, false);
  EXPECT_FALSE(recording.gnss.at(0).has_altitude);
}

TEST(WrittenTimes, GiveAnyTimeBackInAnyOrder) {
  for_all([] {
    const std::int64_t time_ns = std::int64_t{any_integer(400'000'000, 2'100'000'000)} * 1'000'000'000;
    const std::string iso = format_date_time(time_ns);
    const std::string year = iso.substr(0, 4);
    const std::string month = iso.substr(5, 2);
    const std::string day = iso.substr(8, 2);
    const int hour = std::stoi(iso.substr(11, 2));
    const std::string clock =
        fmt::format(" {}{} {}", (hour + 11) % 12 + 1, iso.substr(13, 6), hour < 12 ? "AM" : "pm");
    const auto is_it = [&](const std::string& date, DateOrder order) {
      return parse_written_time(date + clock, order).value().time_ns == time_ns;
    };
    return is_it(day + "." + month + "." + year, DateOrder::kDayFirst) &&
           is_it(month + "/" + day + "/" + year.substr(2), DateOrder::kMonthFirst) &&
           is_it(year + month + day, DateOrder::kYearFirst);
  });
}

TEST(Plurals, FollowTheCount) {
  EXPECT_EQ(counted(1, "[hole was|holes were] found"), "1 hole was found");
  EXPECT_EQ(counted(0, "[hole|holes] [is|are] deep"), "0 holes are deep");
}

}  // namespace
}  // namespace wayfix
