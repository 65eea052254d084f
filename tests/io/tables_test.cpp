#include <fmt/format.h>

#include "io/support/text.hpp"
#include "io/tracks/sensor_tables.hpp"
#include "io/tracks/trajectory.hpp"
#include "io/writers/track_writers.hpp"
#include "support/files.hpp"
#include "support/properties.hpp"

namespace wayfix {
namespace {

using testing::HasSubstr;

constexpr const char* kCleanFixes =
    "#timestamp [ns],latitude [deg],longitude [deg],altitude [m],horizontal_accuracy [m]\n"
    "1700000000250000000,48.5,-8.25,110.5,4.5\n"
    "1700000001250000000,48.6,-8.35,111.5,3.5\n";

std::string utf16_of(const std::string& ascii) {
  std::string wide = "\xff\xfe";
  for (const char c : ascii) wide += {c, '\0'};
  return wide;
}

TEST(Text, ScaledNumbersKeepEveryDigit) {
  for_all([] {
    const std::int64_t seconds = any_integer(0, 2'000'000'000);
    const int nanoseconds = any_integer(0, 999'999'999);
    return parse_scaled(fmt::format("{}.{:09}", seconds, nanoseconds), 9) ==
           seconds * 1'000'000'000 + nanoseconds;
  });
  EXPECT_EQ(parse_scaled("-1.0375e-01", 9), -103'750'000);
  EXPECT_EQ(parse_scaled("1e30", 0), std::nullopt);
  EXPECT_EQ(parse_number("inf"), std::nullopt);
}

TEST(Text, DatesGoThereAndBack) {
  for_all([] {
    const std::int64_t time_ns =
        any_integer(0, 2'000'000'000) * 1'000'000'000LL + any_integer(0, 999) * 1'000'000LL;
    return parse_date_time(format_date_time(time_ns)) == time_ns;
  });
  EXPECT_EQ(parse_date_time("2023-11-15 00:13:20.25+02:00"), 1'700'000'000'250'000'000);
  EXPECT_EQ(parse_date_time("2023-02-30T00:00:00Z"), std::nullopt);
}

TEST(Tables, TextAsPeopleSaveItGivesTheSameFixes) {
  Scratch scratch;
  for (const std::string& text :
       {std::string(kCleanFixes), std::string("\xef\xbb\xbf") + kCleanFixes, utf16_of(kCleanFixes),
        std::string("Drive "
                    "7\r\n\r\nTime;Lat;Lon;Alt;Accuracy\r\ns;deg;deg;m;m\r\n1700000000,25;48,5;-8,25;110,5;4,"
                    "5\r\n;;;;"
                    "\r\n1700000001,25;48,6;-8,35;111,5;3,5\r\n"),
        std::string("LONGITUDE\tlatitude\taccuracy\ttime\tele\n-8.25\t48.5\t4.5\t2023-11-14T22:13:20."
                    "25Z\t110.5\n-8.35\t48.6\t3.5\t2023-11-14T22:13:21.25Z\t111.5"),
        std::string("time,lat,lon,alt,accuracy\n1700000001250,48.6,-8.35,111.5,3.5\n\"1700000000250\",48.5,-"
                    "8.25,110.5,4.5\n1700000001250,1,1,1,1\n")}) {
    Warnings warnings;
    const std::vector<GnssFix> fixes = read_gnss(scratch.write("fixes.csv", text), warnings);
    ASSERT_EQ(fixes.size(), 2) << text;
    EXPECT_EQ(fixes[0].timestamp_ns, 1'700'000'000'250'000'000) << text;
    EXPECT_EQ(fixes[1].position.latitude_deg, 48.6);
    EXPECT_EQ(fixes[1].position.longitude_deg, -8.35);
    EXPECT_EQ(fixes[0].position.altitude_m, 110.5);
    EXPECT_EQ(fixes[1].horizontal_accuracy_m, 3.5);
    EXPECT_EQ(warnings.size(), text.starts_with("time,") ? 2 : 0);
  }
}

TEST(Tables, ErrorsNameTheFileTheLineAndTheCause) {
  Scratch scratch;
  const std::string good = "#t [ns],wx,wy,wz,ax,ay,az\n1000,0,0,0,0,0,9.8\n";
  for (const auto& [text, message] : std::vector<std::pair<std::string, std::string>>{
           {"", "imu.csv: the file is empty"},
           {"#t,wx,wy,wz,ax,ay,az\n", "imu.csv:1: there is no row of numbers"},
           {good + "2000,0,0,0,0\n3000,0,0,0,0,0,9.8\n",
            "imu.csv:3: the row has 5 values where 7 are needed"},
           {good + "2000,0,0,x1,0,0,9.8\n", "imu.csv:3: \"x1\" in column 4 is not a finite number"},
           {good + "\n2000,0,0,nan,0,0,9.8\n", "imu.csv:4: \"nan\""},
           {good + "2000,0,0,1e9,0,0,9.8\n", "imu.csv:3: a value is out of range"},
           {good + "1.70000E+18,0,0,0,0,0,9.8\n", "imu.csv:3: the time \"1.70000E+18\" has lost its digits"},
           {good + std::string(70000, '1'), "imu.csv:3: the line is longer"},
           {good +
                "2000,0,0,0,0,0,1\n2000,0,0,0,0,0,2\n2000,0,0,0,0,0,3\n2000,0,0,0,0,0,4\n2000,0,0,0,0,0,5\n",
            "a spreadsheet has rounded"}}) {
    Warnings warnings;
    const Path file = scratch.write("imu.csv", text);
    EXPECT_THAT(input_error_of([&] { read_imu(file, warnings); }), HasSubstr(message));
  }
}

TEST(Tables, DamageGivesValidFixesOrAnInputError) {
  Scratch scratch;
  for_all([&] {
    Warnings warnings;
    std::vector<GnssFix> fixes;
    input_error_of([&] {
      fixes =
          read_gnss(scratch.write("fixes.csv", any_integer(0, 4) == 0 ? any_text() : any_damage(kCleanFixes)),
                    warnings);
    });
    return std::all_of(fixes.begin(), fixes.end(),
                       [](const GnssFix& fix) { return std::abs(fix.position.latitude_deg) <= 90; });
  });
}

TEST(Tables, WrittenPosesAreReadBack) {
  Scratch scratch;
  for_all([&] {
    const PoseSample pose{1'700'000'000'000'000'000 + any_integer(0, 2'000'000'000),
                          {exp_rotation(any_vector(1.8)), any_vector(1000)}};
    Warnings warnings;
    const PoseSample read = read_poses(scratch.write("poses.tum", poses_tum({pose})), warnings).at(0);
    return read.timestamp_ns == pose.timestamp_ns &&
           (read.T_world_body.translation - pose.T_world_body.translation).norm() < 1e-4 &&
           read.T_world_body.rotation.angularDistance(pose.T_world_body.rotation) < 1e-6;
  });
}

}  // namespace
}  // namespace wayfix
