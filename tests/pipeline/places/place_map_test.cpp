#include <fmt/format.h>
#include <httplib.h>
// A macro of resolv.h, which httplib.h includes, and a name in Eigen.
#undef _res
#include <nlohmann/json.hpp>
#include <thread>
#include <utility>
#include "apps/cli/commands.hpp"
#include "io/calibration/colmap_model.hpp"
#include "io/support/text.hpp"
#include "pipeline/places/services.hpp"
#include "support/properties.hpp"
#include "support/samples.hpp"

namespace wayfix {
namespace {

using testing::HasSubstr;

View some_view(int seed, const Geodetic& position) {
  Random random(seed, 0);
  View view{View::Kind::kSurveyed, "a", position, true, camera_attitude(1), 0.1, 0.1, 0.1};
  for (int i = 0; i < 60; ++i) {
    view.points.emplace_back(i, 2, 16);
    view.features.rays.emplace_back(view.points.back().hnormalized());
    for (std::uint8_t& value : view.features.descriptors.emplace_back())
      value = static_cast<std::uint8_t>(random.below(16));
  }
  return view;
}

Path some_map(const Scratch& scratch) {
  PlaceMap map(scratch / "a.places", MapFrame());
  for (int i = 0; i < 30; ++i) map.add(some_view(i, moved({10, 179.9995, 0}, {5.0 * i, 0, 0})));
  map.commit();
  return scratch / "a.places";
}

TEST(PlaceMap, FindsViewsByPlaceAcrossTheDateLineAndByAppearance) {
  const Scratch scratch;
  const PlaceMap map(some_map(scratch));
  const std::vector<PlaceMap::Hit> near = map.near(moved({10, 179.9995, 0}, {54, 0, 0}), 12);
  ASSERT_EQ(near.size(), 5);
  EXPECT_EQ(near[0].id, 12);
  View asked = some_view(17, {});
  EXPECT_EQ(map.view(18).features.descriptors, asked.features.descriptors);
  EXPECT_EQ(map.view(18).points, asked.points);
  for (Descriptor& descriptor : asked.features.descriptors) std::fill_n(descriptor.begin(), 8, 7);
  const PlaceMap::Hit hit = map.alike(asked.features, 3, [](std::int64_t /*id*/) { return true; }).at(0);
  EXPECT_EQ(hit.id, 18);
  EXPECT_NEAR(hit.heading_rad, 1, 0.05);
  EXPECT_THAT(map.alike(asked.features, 3, [](std::int64_t id) { return id != 18; }), testing::IsEmpty());
}

TEST(PlaceMap, ADamagedOrNewerFileIsRefused) {
  Scratch scratch;
  const std::string bytes = read_bytes(some_map(scratch));
  const auto changed = [&](std::size_t at) {
    return std::string(bytes).replace(at, 1, 1, static_cast<char>(bytes[at] ^ 2));
  };
  for (const auto& [content, message] : std::vector<std::pair<std::string, std::string>>{
           {"hello", "not a place map"},
           {changed(63), "a newer wayfix"},
           {changed(71), "not a place map"},
           {bytes.substr(0, bytes.size() / 2), "damaged"},
           {changed(bytes.find(encode_view(some_view(0, {})).substr(4500, 30))), "fails its checksum"}}) {
    const Path file = scratch.write("b.places", content);
    EXPECT_THAT(input_error_of([&] { EXPECT_EQ(PlaceMap(file).view(1).id, 1); }), HasSubstr(message));
  }
}

TEST(PlaceMap, AFrameOfItsOwnIsGivenBack) {
  for_all([] {
    const Pose pose{exp_rotation(any_vector(1.5)), any_vector(100)};
    const MapFrame frame =
        frame_off_earth({Pose{exp_rotation(any_vector(1.5)), any_vector(9)}}, any_number(0.1, 10));
    View view;
    frame.place(pose, view);
    const Pose back = frame.own_pose(view.position, view.R_enu_cam);
    return (back.translation - pose.translation).norm() < 1e-5 &&
           back.rotation.angularDistance(pose.rotation) < 1e-9;
  });
}

TEST(Colmap, TextAndBinaryGiveTheSameModel) {
  for (const bool is_binary : {false, true}) {
    Scratch scratch;
    for (const auto& [name, content] : colmap_sample(is_binary)) scratch.write("sparse/0/" + name, content);
    const ColmapModel model = read_colmap_model(find_colmap_model(scratch.root()));
    const ColmapImage& image = model.images.at(0);
    EXPECT_EQ(image.name, "my photo.jpg");
    EXPECT_EQ(std::tuple(image.camera.fy, image.camera.cx, image.camera.coefficients[0]),
              std::tuple(500, 319.5, 0.1));
    EXPECT_TRUE(image.T_world_cam.translation.isApprox(Vector3d(1, 2, -3)));
    ASSERT_EQ(image.sightings.size(), 1);
    EXPECT_EQ(model.points.at(image.sightings[0].second), Vector3d(4, 5, 6));
  }
}

// The three services as their documentation describes them, with two panoramas 30 m apart.
class PanoramaServer : public testing::Test {
 protected:
  void SetUp() override {
    using nlohmann::json;
    setenv("WAYFIX_CACHE", scratch_.root().c_str(), 1);
    url_ = fmt::format("http://127.0.0.1:{}", server_.bind_to_any_port("127.0.0.1"));
    const auto point = [](int i) { return json{{"type", "Point"}, {"coordinates", {8, 48 + 0.00027 * i}}}; };
    const auto answer = [this](const char* path, auto make) {
      server_.Get(path, [make](const httplib::Request& asked, httplib::Response& reply) {
        reply.set_content(make(asked, reply).dump(), "application/json");
      });
    };
    answer("/search", [this, point](const httplib::Request& asked, httplib::Response& reply) {
      const int page = asked.has_param("page") ? 1 : 0;
      if (!std::exchange(was_busy_, true)) reply.status = 429;
      json item{{"id", "p"},
                {"geometry", point(page)},
                {"assets", {{"sd", {{"href", fmt::format("{}/{}.jpg", url_, page)}}}}},
                {"providers", {{{"name", "A, \"B\""}}}},
                {"properties",
                 {{"view:azimuth", 60},
                  {"pers:yaw", 30},
                  {"pers:pitch", 10},
                  {"license", "CC-BY-SA-4.0"},
                  {"pers:interior_orientation", {{"field_of_view", 360}}}}}};
      json links = json::array();
      if (is_crowded_) return crowded(asked.get_param_value("bbox"), item);
      if (page == 0) links.push_back({{"rel", "next"}, {"href", url_ + "/search?page=2"}});
      return json{{"features", {item, {{"geometry", point(0)}}, 7}}, {"links", links}};
    });
    answer("/images", [this, point](const httplib::Request& asked, httplib::Response& reply) {
      if (asked.get_header_value("Authorization") != "OAuth s3cret") reply.status = 401;
      json data = json::array();
      for (int i = 0; i < 2; ++i)
        data.push_back({{"id", "m"},
                        {"is_pano", true},
                        {"computed_geometry", point(i)},
                        {"computed_compass_angle", 90},
                        {"thumb_2048_url", fmt::format("{}/{}.jpg", url_, i)}});
      return json{{"data", data}};
    });
    answer("/streetview/metadata", [this](const httplib::Request& asked, httplib::Response& /*reply*/) {
      if (!std::exchange(was_busy_, true)) return json{{"status", "UNKNOWN_ERROR"}};
      return json{{"status", asked.get_param_value("key") == "s3cret" ? "OK" : "REQUEST_DENIED"},
                  {"pano_id", asked.get_param_value("location") < "48.00015" ? "first" : "second"},
                  {"location", {{"lat", 48.00001}, {"lng", 8}}}};
    });
    server_.Get(R"(/(\d\.jpg|streetview))", [this](const httplib::Request& asked, httplib::Response& reply) {
      EXPECT_FALSE(asked.has_header("Authorization"));
      if (asked.path == forbidden_) reply.status = 403;
      pictures_.push_back(asked.path);
      reply.set_content(encode_jpeg({256, 128, std::vector<std::uint8_t>(256 * 128, 90)}, 80), "image/jpeg");
    });
    thread_ = std::thread([this] { server_.listen_after_bind(); });
    while (!server_.is_running()) std::this_thread::yield();
  }
  void TearDown() override {
    server_.stop();
    thread_.join();
  }

  // Flat photos fill a reply for the whole street, and the panoramas show only in smaller boxes.
  nlohmann::json crowded(const std::string& box, nlohmann::json item) const {
    std::vector<std::string_view> edges;
    split_cells(box, ',', edges);
    nlohmann::json items = nlohmann::json::array();
    if (parse_number(edges.at(3)).value() - parse_number(edges[1]).value() > 0.0003)
      return {{"features", std::vector<int>(500)}};
    for (int i = 0; i < 2; ++i) {
      item["geometry"]["coordinates"][1] = 48 + 0.00027 * i;
      item["assets"]["sd"]["href"] = fmt::format("{}/{}.jpg", url_, i);
      item["collection"] = "pass";
      items.push_back(item);
    }
    return {{"features", items}};
  }

  std::string fetch(const char* service, const char* key) {
    for (const char* variable : {"MAPILLARY_ACCESS_TOKEN", "GOOGLE_MAPS_API_KEY"}) setenv(variable, key, 1);
    const Path route = scratch_.write("route.csv", "time,lat,lon\n1,48,8\n2,48.0003,8\n");
    const std::vector<const char*> words{"wayfix", "places",   "fetch",      route.c_str(), "--from",
                                         service,  "--server", url_.c_str(), "-o",          map_.c_str()};
    testing::internal::CaptureStderr();
    run_program(static_cast<int>(words.size()), words.data());
    return testing::internal::GetCapturedStderr();
  }

  Scratch scratch_;
  Path map_ = scratch_ / "a.places";
  httplib::Server server_;
  std::thread thread_;
  std::string url_;
  bool was_busy_ = false;
  bool is_crowded_ = false;
  std::string forbidden_;
  std::vector<std::string> pictures_;
};

TEST_F(PanoramaServer, PanoramaxIsPagedAndCredited) {
  ASSERT_THAT(fetch("panoramax", ""), HasSubstr("2 views"));
  const View view = PlaceMap(map_).view(2);
  EXPECT_EQ(view.kind, View::Kind::kPanorama);
  EXPECT_NEAR(view.position.latitude_deg, 48.00027, 1e-9);
  EXPECT_NEAR(heading_of(view.R_enu_cam), kPi / 2, 1e-9);
  EXPECT_THAT(view.name, HasSubstr("by A B (CC-BY-SA-4.0)"));
}

TEST_F(PanoramaServer, AFullReplyIsSplitAndAFailedPictureIsFetchedOnASecondStart) {
  is_crowded_ = true;
  forbidden_ = "/0.jpg";
  EXPECT_THAT(fetch("panoramax", ""), testing::AllOf(HasSubstr("1 view,"), HasSubstr("1 request failed")));
  forbidden_.clear();
  ASSERT_THAT(fetch("panoramax", ""), HasSubstr("2 views"));
  EXPECT_THAT(pictures_, testing::ElementsAre("/0.jpg", "/1.jpg", "/0.jpg"));
  const View view = PlaceMap(map_).view(1);
  EXPECT_NEAR((view.R_enu_cam * Vector3d::UnitZ()).z(), std::sin(10 * kDegree), 1e-9);
  EXPECT_NE(view.sequence, 0);
}

TEST_F(PanoramaServer, KeysAreNeededAndNeverShownOrStored) {
  for (const char* service : {"mapillary", "google"}) {
    EXPECT_THAT(fetch(service, ""), HasSubstr("needs your own key"));
    ASSERT_THAT(fetch(service, "s3cret"),
                testing::AllOf(HasSubstr("2 views"), testing::Not(HasSubstr("s3cret"))));
    const std::string whole = read_bytes(map_);
    EXPECT_EQ(whole.find("s3cret"), std::string::npos);
    EXPECT_THAT(fetch(service, "wr0ng"),
                testing::AllOf(HasSubstr("was refused"), testing::Not(HasSubstr("wr0ng"))));
    EXPECT_TRUE(read_bytes(map_) == whole);
  }
}

TEST_F(PanoramaServer, GooglesViewsAreAskedForWhenNeeded) {
  fetch("google", "s3cret");
  const View stored = PlaceMap(map_).view(1);
  EXPECT_EQ(stored.name + stored.jpeg, "first");
  const View photo = google_views(url_)(stored, 1).value();
  EXPECT_EQ(photo.position.latitude_deg, 48.00001);
  EXPECT_NEAR(heading_of(photo.R_enu_cam), 1, 1e-9);
}

}  // namespace

}  // namespace wayfix
