#include <fmt/format.h>

#include <numeric>
#include <regex>

#include "core/geometry/earth.hpp"
#include "io/calibration/calibration_yaml.hpp"
#include "io/recordings/recording.hpp"
#include "io/support/table.hpp"
#include "io/video/photo_tagging.hpp"
#include "support/device_samples.hpp"
#include "support/samples.hpp"
#include "system/program.hpp"

namespace wayfix {
namespace {

using testing::HasSubstr;

class Geotagging : public testing::Test {
 protected:
  // Two seconds that are green on the left and red on the right.
  Path clip(const std::string& filter, std::vector<std::string> options = {}) {
    std::vector<std::string> command{
        "ffmpeg",
        "-v",
        "error",
        "-y",
        "-f",
        "lavfi",
        "-i",
        "color=0x00bd00:s=320x240:r=10:d=2,format=rgb24,drawbox=160:0:160:240:0xc00000:fill," + filter,
        "-crf",
        "5"};
    command.insert(command.end(), options.begin(), options.end());
    command.push_back(scratch_ / "clip.mp4");
    EXPECT_EQ(run_tool(command), 0);
    return scratch_ / "clip.mp4";
  }

  std::vector<Path> geotag(const Path& pictures, const std::vector<std::string>& options) {
    std::vector<std::string> words{"run", pictures, "-o", out_, "--geotag-every", "5"};
    words.insert(words.end(), options.begin(), options.end());
    const Outcome outcome = program(words);
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    std::vector<Path> files(std::filesystem::directory_iterator(out_ / "geotagged"), {});
    std::ranges::sort(files);
    return files;
  }

  Image first_frame(const Path& video) {
    first_ = geotag(video, {"--gnss", track_, "--gnss-offset", "0"}).at(0);
    Image image = Image::for_colour();
    read_image(first_, image);
    return image;
  }

  static Eigen::Vector3i left_colour(const Image& image) {
    return Eigen::Map<const Eigen::Matrix<std::uint8_t, 3, 1>>(
               &image.pixels[3 * (image.width * (image.height / 2) + 20)])
        .cast<int>();
  }

  std::string exiftool(const std::string& options, const Path& file) {
    EXPECT_EQ(run_tool({"sh", "-c",
                        fmt::format("exiftool -S {} '{}' >'{}'", options, file.string(),
                                    (scratch_ / "tags").string())}),
              0);
    return read_bytes(scratch_ / "tags");
  }

  Scratch scratch_;
  Path out_ = scratch_ / "out";
  Path first_;
  std::vector<GnssFix> drive_ = sample_drive(9);
  Path track_ = scratch_.write("track.tcx", track_samples(drive_).at("TCX"));
};

TEST_F(Geotagging, FramesHaveTheirTrueColour) {
  for (const auto& [matrix, range] : {std::pair("bt709", "tv"), {"bt709", "pc"}, {"smpte170m", "tv"}}) {
    const Image image =
        first_frame(clip(fmt::format("scale=out_color_matrix={}:out_range={},format=yuv420p", matrix, range),
                         {"-colorspace", matrix, "-color_range", range}));
    EXPECT_LE((left_colour(image) - Eigen::Vector3i(0, 189, 0)).cwiseAbs().maxCoeff(), 4) << matrix << range;
  }
  for (const std::string transfer : {"bt2020-10", "smpte2084", "arib-std-b67"}) {
    const Image image = first_frame(clip(
        "format=gbrp,zscale=tin=709:pin=709:min=gbr:rin=pc:npl=203:p=2020:m=2020_ncl:r=tv:t=" + transfer +
            ",format=yuv420p10le",
        {"-colorspace", "bt2020nc", "-color_primaries", "bt2020", "-color_trc", transfer}));
    EXPECT_NEAR(left_colour(image).y(), 189, transfer == "arib-std-b67" ? 25 : 6) << transfer;
    // FFmpeg gives HLG its gamma in each channel, where the standard has it on the luminance, which shows in
    // a pure colour.
    EXPECT_LT(left_colour(image).x(), transfer == "arib-std-b67" ? 80 : 40) << transfer;
  }
}

TEST_F(Geotagging, FramesAreSquareUnmirroredAndOfOneField) {
  EXPECT_EQ(first_frame(clip("setsar=4/3,format=yuv420p")).width, 427);
  const Camera camera = read_calibration(out_ / "calib.yaml").cameras.at(0);
  EXPECT_NEAR(camera.fy / camera.fx, 4.0 / 3, 1e-3);

  std::string bytes = read_bytes(clip("format=yuv420p"));
  bytes.replace(bytes.rfind("tkhd") + 44, 2, "\xff\xff");  // The matrix's first entry becomes -1.
  EXPECT_GT(left_colour(first_frame(scratch_.write("mirrored.mp4", bytes))).x(), 180);

  const Image woven = first_frame(
      clip("format=yuv420p,geq=lum='50+150*mod(Y,2)':cb=128:cr=128,setfield=tff", {"-flags", "+ildct+ilme"}));
  EXPECT_NEAR(woven.pixels[3 * 320 * 100], woven.pixels[3 * 320 * 101], 4);
}

TEST_F(Geotagging, FramesHaveValidTagsAndAreListed) {
  first_frame(clip("format=yuv420p", {"-metadata", "make=Acme", "-metadata", "model=Dash 3", "-movflags",
                                      "use_metadata_tags"}));
  EXPECT_EQ(exiftool("-validate -warning -a -Make -Model -FocalLengthIn35mmFormat -GPSAltitude", first_),
            "Validate: OK\nMake: Acme\nModel: Dash 3\nFocalLengthIn35mmFormat: 25 mm\n");
  EXPECT_THAT(read_bytes(out_ / "geotagged.csv"),
              HasSubstr("\ngeotagged/" + first_.filename().string() + ",1,2024-05-13T10:00:00."));
  EXPECT_THAT(read_bytes(out_ / "track.gpx"), testing::Not(HasSubstr("<ele>"))) << "the track has no heights";
}

TEST_F(Geotagging, PhotosMinutesApartKeepTheirPixelsTagsAndPlaces) {
  Image pixels{64, 32, std::vector<std::uint8_t>(64 * 32 * 3), 3};
  std::iota(pixels.pixels.begin(), pixels.pixels.end(), 0);
  for (int i = 0; i < 3; ++i) {
    scratch_.write(fmt::format("photos/{}.jpg", i),
                   with_photo_tags(encode_jpeg(pixels, 60), {.time_ns = kSampleStartNs + i * 300'000'000'000,
                                                             .position = drive_[4 * i].position,
                                                             .heading_deg = 77,
                                                             .is_panorama = true,
                                                             .make = "Acme"}));
  }
  ASSERT_EQ(run_tool({"heif-enc", "-o", scratch_ / "photos/2.heic", scratch_ / "photos/2.jpg"}), 0);
  std::filesystem::remove(scratch_ / "photos/2.jpg");
  const std::vector<Path> files = geotag(scratch_ / "photos", {});
  ASSERT_EQ(files.size(), 3);
  for (std::size_t i = 0; i < 3; ++i) {
    const PhotoTags tags = read_photo_tags(files[i]);
    EXPECT_LT(enu_offset(tags.position.value(), drive_[4 * i].position).norm(), 0.01);
    EXPECT_EQ(tags.heading_deg, 77);
    EXPECT_EQ(tags.make, "Acme");
  }
  EXPECT_TRUE(read_photo_tags(files[0]).is_panorama);
  const auto scan_of = [](const Path& file) {
    return read_bytes(file).substr(read_bytes(file).rfind("\xff\xda"));
  };
  EXPECT_EQ(scan_of(files[0]), scan_of(scratch_ / "photos/0.jpg"));
  EXPECT_THAT(read_bytes(out_ / "geotagged.csv"), HasSubstr(".jpg,3,")) << "each is a sequence";
}

TEST_F(Geotagging, NoOutputHoldsAPlaceOrAPictureFromAZone) {
  const Path drive = scratch_ / "drive";
  ASSERT_EQ(program({"simulate", "-o", drive, "--seconds", "16"}).status, 0);
  const std::vector<GnssFix> fixes = read_recording({drive}).gnss;
  const std::array centres{fixes.front().position, fixes.at(10).position};
  std::vector<std::string> zones;
  for (const Geodetic& centre : centres)
    zones.insert(zones.end(),
                 {"--privacy-zone", fmt::format("{},{},12", centre.latitude_deg, centre.longitude_deg)});
  const auto is_inside = [&](const Geodetic& place) {
    return std::ranges::any_of(
        centres, [&](const Geodetic& centre) { return enu_offset(centre, place).head<2>().norm() < 12; });
  };
  // Any two numbers in a row, in either order.
  const auto places_inside = [&](const Path& folder) {
    const std::regex pair(R"((-?\d+\.\d{4,})(?:, ?|" lon=")(?=(-?\d+\.\d{4,})))");
    int count = 0;
    for (const auto& entry : std::filesystem::recursive_directory_iterator(folder)) {
      if (!entry.is_regular_file() || entry.file_size() == 0) continue;
      if (entry.path().extension() == ".jpg")
        count += is_inside(read_photo_tags(entry).position.value_or(Geodetic())) ? 1 : 0;
      const std::string text = read_bytes(entry);
      for (std::sregex_iterator at(text.begin(), text.end(), pair); at != std::sregex_iterator(); ++at) {
        const double a = std::stod((*at)[1]);
        const double b = std::stod((*at)[2]);
        count += is_inside({a, b, 0}) || is_inside({b, a, 0}) ? 1 : 0;
      }
    }
    return count;
  };
  const std::size_t all = geotag(drive, {}).size();
  EXPECT_GT(places_inside(out_), 100);
  EXPECT_THAT(geotag(drive, zones).size(), testing::AllOf(testing::Gt(0), testing::Lt(all)));
  EXPECT_EQ(places_inside(out_), 0);
  const std::string gpx = read_bytes(out_ / "track.gpx");
  EXPECT_NE(gpx.find("<trkseg>"), gpx.rfind("<trkseg>")) << "no line is drawn across";

  std::vector<std::string> words{"batch", drive, "-o", scratch_ / "fleet", "--without", "cam0"};
  words.insert(words.end(), zones.begin(), zones.end());
  ASSERT_EQ(program(words).status, 0);
  ASSERT_EQ(run_tool({"ogr2ogr", "-f", "GeoJSONSeq", scratch_ / "fleet/all.json",
                      scratch_ / "fleet/fleet.gpkg", "streets"}),
            0);
  EXPECT_EQ(places_inside(scratch_ / "fleet"), 0);

  const Outcome hidden = program({"run", track_, "-o", out_, "--privacy-zone", "-34.9,-56.3,500"});
  EXPECT_THAT(hidden.err, HasSubstr("The whole drive lies in a privacy zone"));
  for (const char* name : {"geotagged", "live.csv", "track.gpx"})
    EXPECT_FALSE(std::filesystem::exists(out_ / name)) << name;
  EXPECT_EQ(program({"run", track_, "-o", out_, "--privacy-zone", "48,11"}).status, 2);
}

}  // namespace
}  // namespace wayfix
