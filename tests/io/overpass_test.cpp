#include "io/maps/overpass.hpp"

#include <httplib.h>

#include "core/roads/tiles.hpp"
#include "support/files.hpp"

namespace wayfix {
namespace {

constexpr const char* kStreet =
    R"(<osm version="0.6"><way id="5"><nd ref="1"/><nd ref="2"/><tag k="highway" v="residential"/></way>)"
    R"(<node id="1" lat="-33.901" lon="18.421"/><node id="2" lat="-33.902" lon="18.422"/>)";

// A server on the loopback interface that gives the scripted answers in turn, and then the map.
class Overpass : public testing::Test {
 protected:
  void SetUp() override {
    server_.Post("/api", [this](const httplib::Request& request, httplib::Response& response) {
      answer(request, response);
    });
    options_ = {"http://127.0.0.1:" + std::to_string(server_.bind_to_any_port("127.0.0.1")) + "/api",
                scratch_.root(), 10, 0.01, 0.01};
    thread_ = std::thread([this] { server_.listen_after_bind(); });
    while (!server_.is_running()) std::this_thread::yield();
  }

  void TearDown() override {
    server_.stop();
    thread_.join();
  }

  void answer(const httplib::Request& request, httplib::Response& response) {
    std::unique_lock lock(mutex_);
    const std::string step = requests_.size() < script_.size() ? script_[requests_.size()] : "map";
    requests_.push_back(request);
    lock.unlock();
    if (step == "slow") std::this_thread::sleep_for(std::chrono::seconds(2));
    if (step == "429") response.set_header("Retry-After", "1");
    response.status = step.size() == 3 && step != "map" ? std::stoi(step) : 200;
    const std::string remark = step == "remark" ? "<remark> runtime error: Query timed out </remark>" : "";
    response.set_content(step == "html" ? "<html>Error: too busy</html>" : kStreet + remark + "</osm>",
                         "application/osm3s+xml");
  }

  static TileId street_tile() { return tile_of(-33.901, 18.421); }

  Scratch scratch_;
  httplib::Server server_;
  std::thread thread_;
  OverpassOptions options_;
  std::mutex mutex_;
  std::vector<std::string> script_;
  std::vector<httplib::Request> requests_;
};

TEST_F(Overpass, AsksOnceForABlockAndKeepsIt) {
  for (int run = 0; run < 2; ++run) {
    OverpassRoads source(options_);
    source.prefetch(street_tile());
    EXPECT_EQ(source.roads(street_tile()).at(0).way_id, 5);
    EXPECT_THAT(source.roads({street_tile().x - 1, street_tile().y}), testing::IsEmpty());
  }
  ASSERT_EQ(requests_.size(), 1);
  EXPECT_THAT(requests_[0].get_param_value("data"),
              testing::HasSubstr("(-33.92,18.40,-33.88,18.44)->.roads;"));
  EXPECT_THAT(requests_[0].get_header_value("User-Agent"), testing::StartsWith("wayfix/"));
}

TEST_F(Overpass, ABlockThatWasCachedWithoutLanesIsFetchedAgainAndServesIfThatFails) {
  const Road old{4, {{1, -33.901, 18.421}, {2, -33.902, 18.422}}};
  RoadCache(cache_file_for(options_.cache, options_.url))
      .store({{street_tile(), {old}}}, true, "block 460 -848", std::to_string(std::time(nullptr)));
  script_ = {"403"};
  EXPECT_EQ(OverpassRoads(options_).roads(street_tile()).at(0).way_id, 4);
  EXPECT_EQ(OverpassRoads(options_).roads(street_tile()).at(0).way_id, 5);
}

TEST_F(Overpass, WaitsAsToldAndTriesAgain) {
  script_ = {"429", "504", "slow"};
  options_.timeout_s = 1;
  const auto start = std::chrono::steady_clock::now();
  OverpassRoads source(options_);
  EXPECT_EQ(source.roads(street_tile()).size(), 1);
  EXPECT_GE(std::chrono::steady_clock::now() - start, std::chrono::seconds(2));
  EXPECT_EQ(requests_.size(), 4);
}

TEST_F(Overpass, PausesAfterTooManyRequestsWhateverItIsTold) {
  EXPECT_GE(OverpassOptions().too_many_wait_s, 30);
  script_ = {"429"};
  options_.too_many_wait_s = 1.5;
  const auto start = std::chrono::steady_clock::now();
  EXPECT_EQ(OverpassRoads(options_).roads(street_tile()).size(), 1);
  EXPECT_GE(std::chrono::steady_clock::now() - start, std::chrono::milliseconds(1500));
}

TEST_F(Overpass, AnErrorInsideAGoodReplyIsNotCached) {
  script_ = {"html", "remark", "remark", "remark"};
  {
    OverpassRoads source(options_);
    EXPECT_THAT(source.roads(street_tile()), testing::IsEmpty());
    EXPECT_THAT(source.warnings(), testing::ElementsAre(testing::HasSubstr("runtime error")));
  }
  EXPECT_EQ(OverpassRoads(options_).roads(street_tile()).size(), 1);
}

TEST_F(Overpass, StopsAskingAServerThatRefuses) {
  script_.assign(20, "403");
  OverpassRoads source(options_);
  for (int i = 0; i < 6; ++i) EXPECT_THAT(source.roads({10 * i, 0}), testing::IsEmpty());
  EXPECT_EQ(requests_.size(), 2);
}

}  // namespace
}  // namespace wayfix
