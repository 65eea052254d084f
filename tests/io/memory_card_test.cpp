#include <fmt/format.h>
#include "core/geometry/camera_model.hpp"
#include "core/geometry/earth.hpp"
#include "io/recordings/alignment.hpp"
#include "io/recordings/discovery.hpp"
#include "io/recordings/recording_checks.hpp"
#include "io/recordings/time_zones.hpp"
#include "io/support/text.hpp"
#include "io/video/photo_tagging.hpp"
#include "io/video/photo_tags.hpp"
#include "support/device_samples.hpp"
#include "support/samples.hpp"

namespace wayfix {
namespace {

constexpr std::int64_t kHourNs = 3'600'000'000'000;

class Card : public testing::Test {
 protected:
  // A stretch of one moving picture at 10 Hz.
  Path clip(const std::string& name, double from_s, double seconds, const std::string& date = "") {
    Path file = scratch_.write(name, "");
    std::vector<std::string> command{"ffmpeg",  "-v",
                                     "error",   "-y",
                                     "-f",      "lavfi",
                                     "-i",      "testsrc2=s=160x90:r=10",
                                     "-ss",     std::to_string(from_s),
                                     "-t",      std::to_string(seconds),
                                     "-preset", "ultrafast",
                                     file};
    if (!date.empty()) command.insert(command.end() - 1, {"-metadata", "creation_time=" + date});
    EXPECT_EQ(run_tool(command), 0);
    return file;
  }

  Path with_track(const std::string& kind, const std::function<std::string(const GnssFix&)>& sample,
                  const std::string& date) {
    std::vector<DataPacket> packets;
    packets.reserve(drive_.size());
    for (const GnssFix& fix : drive_)
      packets.push_back({fix.timestamp_ns - kSampleStartNs, 1'000'000'000, sample(fix)});
    add_data_track(clip("plain.mp4", 0, 6), kind, packets, scratch_ / "tracked.mp4");
    if (date.empty()) return scratch_ / "tracked.mp4";
    std::string bytes = read_bytes(scratch_ / "tracked.mp4");
    const std::string dated = read_bytes(clip("dated.mp4", 0, 1, date));
    return scratch_.write("tracked.mp4",
                          bytes.replace(bytes.rfind("mvhd") + 8, 4, dated, dated.rfind("mvhd") + 8, 4));
  }

  void expect_the_drive(const Path& file, const std::string& format) {
    const Recording recording = open_recording({file});
    EXPECT_EQ(recording.format, format);
    EXPECT_EQ(recording.cameras.at(0).frames.at(0).timestamp_ns, kSampleStartNs) << format;
    ASSERT_EQ(recording.gnss.size(), drive_.size()) << format;
    EXPECT_EQ(recording.gnss[5].timestamp_ns, drive_[5].timestamp_ns) << format;
    // A float of degrees and minutes resolves half a metre.
    EXPECT_LT(enu_offset(recording.gnss[5].position, drive_[5].position).head<2>().norm(), 0.6) << format;
    EXPECT_NEAR(recording.gnss[5].speed_m_s.value(), 11, 0.2) << format;
  }

  Scratch scratch_;
  std::vector<GnssFix> drive_ = sample_drive();
};

TEST_F(Card, EachDashcamsFixesAreFoundInItsVideo) {
  const std::string local = read_bytes(clip("local.mp4", 0, 6, "2024-05-13T12:00:00Z"));
  for (const std::size_t record_at : {16, 48}) {
    std::string blocks;
    for (const GnssFix& fix : drive_) blocks += novatek_block(fix, record_at);
    expect_the_drive(scratch_.write("a.mp4", local + blocks), "Novatek video");
  }
  expect_the_drive(scratch_.write("a.mp4", local + blackvue_box(drive_)), "BlackVue video");
  expect_the_drive(with_track("text", garmin_subtitle, "2024-05-13T10:00:00Z"), "Garmin video");
  expect_the_drive(
      with_track(
          "text",
          [](const GnssFix& fix) { return "gsensori,4,512,1,2,3;" + rmc_sentence(fix).substr(1) + ";CAR,0"; },
          ""),
      "Thinkware video");
  EXPECT_THAT(open_recording({with_track("abcd", rmc_sentence, "")}).warnings,
              testing::ElementsAre(testing::HasSubstr("data track of the kind \"abcd\"")));
}

TEST_F(Card, FixesAreFoundInATransportStreamAndInA70maisVideo) {
  expect_the_drive(
      scratch_.write("b.ts", read_bytes(clip("a.ts", 0, 6)).insert(3 * 188, transport_stream_sample(drive_))),
      "Novatek transport stream");
  std::string blocks;
  for (const GnssFix& fix : drive_) blocks += block_of_70mai(fix);
  const Recording recording =
      open_recording({scratch_.write("b.mp4", read_bytes(clip("a.mp4", 0, 6)) + blocks)});
  ASSERT_EQ(recording.gnss.size(), 6);
  EXPECT_LT(enu_offset(recording.gnss[5].position, drive_[5].position).head<2>().norm(), 0.05);
}

TEST_F(Card, BlocksThatNoVehicleCouldHaveDrivenAreCalledUnread) {
  std::string blocks;
  for (std::size_t i = 0; i < drive_.size(); ++i) {
    drive_[i].position.latitude_deg = i % 2 == 0 ? 40 : -20;
    blocks += novatek_block(drive_[i], 48);
  }
  const Recording recording =
      open_recording({scratch_.write("b.mp4", read_bytes(clip("a.mp4", 0, 6)) + blocks)});
  EXPECT_TRUE(recording.gnss.empty());
  EXPECT_THAT(recording.warnings,
              testing::Contains(testing::HasSubstr("a layout that wayfix does not know")));
}

TEST_F(Card, AnEventClipAndOtherCamerasAreNoDrivesOfTheirOwn) {
  clip("a/Normal/Front/NO20240513-100000-000001F.MP4", 0, 8);
  clip("a/Normal/Front/NO20240513-100008-000002F.MP4", 8, 8);
  clip("a/Event/Front/EV20240513-100004-000003F.MP4", 4, 8);
  clip("b/Record/20240513_100000_NF.mp4", 0, 8);
  clip("b/Record/20240513_100008_BF.mp4", 8, 8);
  clip("b/Record/20240513_100008_BR.mp4", 50, 8);
  for (const char* card : {"a", "b"})
    EXPECT_EQ(open_recording({scratch_ / card}).cameras.at(0).frames.size(), 160) << card;
}

TEST_F(Card, A70maisLogMayStartLateOrBeforeItsClockIsSet) {
  const std::string name = ",0,1100,1,2,3,NO20240513-115940-000001F.MP4,0,0,0\n";
  const std::int64_t start_s = kSampleStartNs / 1'000'000'000 - 8 * 3600;
  scratch_.write(".GPS/GPSData000001.txt",
                 fmt::format("$V02\n-28790,A,48.0000,11{0}{1},A,48.0001,11{0}{2},A,48.0002,11{0}", name,
                             start_s + 1, start_s + 2));
  clip("Normal/Front/NO20240513-115940-000001F.MP4", 0, 25);
  const Recording recording = open_recording({scratch_.root()});
  ASSERT_EQ(recording.gnss.size(), 3);
  EXPECT_EQ(recording.gnss[0].timestamp_ns, kSampleStartNs);
  EXPECT_EQ(recording.cameras.at(0).frames.at(0).timestamp_ns, kSampleStartNs - 20'000'000'000);
}

TEST_F(Card, ALogThatNamesItsClipPlacesIt) {
  scratch_.write("a/GPSData000001.txt", track_samples(drive_).at("70mai"));
  clip("a/Normal/Front/NO20240513-120000-000001F.MP4", 0, 6);
  scratch_.write("b/DJI_0001.SRT", track_samples(drive_).at("DJI subtitles"));
  for (const Path& path : {scratch_ / "a", clip("b/DJI_0001.MP4", 0, 6)}) {
    const Recording recording = open_recording({path});
    EXPECT_EQ(recording.gnss.size(), 6);
    EXPECT_EQ(recording.cameras.at(0).frames.at(0).timestamp_ns, kSampleStartNs);
  }
}

TEST_F(Card, ClipsThatOverlapAreOneDriveUpToABreak) {
  clip("DCIM/Movie/2024_0513_100000_001F.MP4", 0.4, 8);
  clip("DCIM/Movie/2024_0513_100000_002R.MP4", 50, 8);
  clip("DCIM/Movie/RO/2024_0513_100007_003F.MP4", 7.2, 8.5);
  clip("DCIM/Movie/2024_0513_100015_005F.MP4", 15.7, 8);
  scratch_.write("DCIM/Movie/2024_0513_100023_007F.MP4", read_head(clip("whole.bin.mp4", 23.7, 8), 2000));
  std::filesystem::remove(scratch_ / "whole.bin.mp4");
  const Path later = clip("DCIM/Movie/2024_0513_140000_009F.MP4", 0, 8);

  const Recording recording = open_recording({scratch_.root()});
  const std::vector<FrameEntry>& frames = recording.cameras.at(0).frames;
  ASSERT_EQ(frames.size(), 233 + 80);
  EXPECT_EQ(frames[232].timestamp_ns, kSampleStartNs + 23'200'000'000);
  EXPECT_EQ(frames[233].timestamp_ns, kSampleStartNs + 4 * kHourNs);
  EXPECT_THAT(recording.warnings, testing::ElementsAre(testing::HasSubstr("007F.MP4")));

  const std::vector<FoundRecording> drives = find_recordings(scratch_.root()).recordings;
  ASSERT_EQ(drives.size(), 2);
  EXPECT_EQ(drives[1].path, later);
  EXPECT_EQ(open_recording({.path = drives[0].path, .is_whole_drive = drives[0].is_whole_drive})
                .cameras.at(0)
                .frames.size(),
            233);
  EXPECT_EQ(open_recording({drives[0].path}).cameras.at(0).frames.size(), 80);
}

TEST_F(Card, AClipInLocalTimeIsFoundInItsTrack) {
  scratch_.write("a.tcx", track_samples(drive_).at("TCX"));
  Recording recording = open_recording({clip("a.mp4", 0, 2, "2024-05-13T07:00:02Z")});
  align_clocks(recording);
  EXPECT_EQ(recording.cameras.at(0).frames.at(0).timestamp_ns, kSampleStartNs + 2'000'000'000);
}

TEST_F(Card, ATimeWarpHasTheSatellitesTimes) {
  std::vector<DataPacket> packets(20);
  for (int i = 0; i < 20; ++i)
    packets[i] = {i * 100'000'000LL, 100'000'000, gpmf_packet(i < 10 ? i : 2 * i - 10, false)};
  add_data_track(clip("plain.mp4", 0, 2), "gpmd", packets, scratch_ / "GH010001.MP4");
  Recording recording = open_recording({scratch_ / "GH010001.MP4"});
  align_clocks(recording);
  ASSERT_EQ(recording.stills.frames.size(), 20);
  EXPECT_NEAR(recording.stills.frames[15].timestamp_ns - recording.gnss.at(0).timestamp_ns, 20e9, 1e6);
  EXPECT_EQ(open_recording({.path = scratch_ / "plain.mp4", .frame_interval_s = 0.5})
                .cameras.at(0)
                .frames.at(10)
                .timestamp_ns,
            5'000'000'000);
}

TEST_F(Card, AGoProsLensIsReadAndSuperViewIsPutBack) {
  add_data_track(clip("plain.mp4", 0, 1), "gpmd", {{0, 1'000'000'000, gpmf_packet(0, false)}},
                 scratch_ / "a.mp4");
  const std::string plain = read_bytes(scratch_ / "a.mp4");
  const auto lens_with = [&](const std::string& box) {
    return open_recording({scratch_.write("b.mp4", plain + mp4_box("moov", mp4_box("udta", box)))})
        .calibration.cameras.at(0);
  };
  const Camera stated = lens_with(mp4_box("GPMF", gpmf_lens_settings()));
  EXPECT_EQ(std::pair(stated.width, stated.height), std::pair(120, 90));
  EXPECT_NEAR(to_pixel(stated, {std::tan(0.6), 0}).x() - stated.cx, 75 / 2.0, 0.05);
  EXPECT_EQ(lens_with(mp4_box("SETT", std::string("\0\0\0\0\0\0\0\x20", 8))).width, 120);
}

TEST_F(Card, PhotosFindTheirZoneShareASecondAndAreATrack) {
  const std::string jpeg = encode_jpeg({16, 16, std::vector<std::uint8_t>(256, 9)}, 50);
  for (int i = 0; i < 10; ++i) {
    std::string bytes =
        with_photo_tags(jpeg, {drive_[i / 2].timestamp_ns - 3 * kHourNs, drive_[i / 2].position});
    // As from a camera that writes neither its zone nor the fix's date.
    for (const std::string& tag : {std::string("\x11\x90\x02\0", 4), std::string("\x1d\0\x02\0", 4)})
      bytes.at(bytes.find(tag) + 1) = '\x7f';
    scratch_.write(fmt::format("photos/{}.jpg", i), bytes);
  }
  EXPECT_EQ(open_recording({scratch_ / "photos"}).gnss.size(), 10);
  Recording recording =
      open_recording({scratch_ / "photos", scratch_.write("a.fit", track_samples(drive_).at("FIT"))});
  align_clocks(recording);
  for (int i = 0; i < 10; ++i)
    EXPECT_NEAR(to_seconds(recording.stills.frames.at(i).timestamp_ns - kSampleStartNs), 0.25 + 0.5 * i,
                1e-3);
}

TEST(Zones, OfSeveralThatFitOnlyThoseNearTheSunsTimeAreLeft) {
  const std::vector<FrameEntry> frames{{kSampleStartNs + 12 * kHourNs}};
  EXPECT_THAT(fitting_zones_ns(frames, sample_drive(86'000, {10, 77, 0})),
              testing::ElementsAre(0, 4 * kHourNs, 5 * kHourNs, 6 * kHourNs, 7 * kHourNs, 8 * kHourNs,
                                   11 * kHourNs / 2));
  EXPECT_THAT(fitting_zones_ns(frames, sample_drive()), testing::ElementsAre(12 * kHourNs));
}

}  // namespace
}  // namespace wayfix
