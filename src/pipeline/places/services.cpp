#include "pipeline/places/services.hpp"

#include <fmt/format.h>
#include <set>
#include <utility>
#include "io/maps/road_cache.hpp"
#include "io/support/archive.hpp"
#include "io/support/http.hpp"
#include "io/support/staged_files.hpp"
#include "io/support/text.hpp"
#include "io/video/image_file.hpp"
#include "pipeline/places/service_client.hpp"

namespace wayfix {
namespace {

using nlohmann::json;
constexpr double kBesideRouteM = 15;

struct OfferedPanorama {
  std::string id;
  std::string sequence;
  Geodetic position;
  std::optional<double> heading_deg;
  std::optional<double> accuracy_m;
  std::string url;
  std::string credit;
  double pitch_deg = 0;
  double roll_deg = 0;
};
using Offers = std::vector<OfferedPanorama>;

// Longitudes and latitudes.
std::string box_text(const Eigen::AlignedBox2d& box) {
  return fmt::format("{:.6f},{:.6f},{:.6f},{:.6f}", box.min().x(), box.min().y(), box.max().x(),
                     box.max().y());
}

// Adds those of one box, and returns whether the reply was full, so that there may be more.
using BoxSearch = bool (*)(const ServiceClient&, const std::string&, Offers&);

// Neither service pages through a search, so a box whose reply is full is halved.
void search_all(BoxSearch search, const ServiceClient& client, const Eigen::AlignedBox2d& whole,
                Offers& offered) {
  constexpr double kSmallestDeg = 5e-5;
  constexpr int kMostRequests = 200;
  std::vector<Eigen::AlignedBox2d> boxes{whole};
  for (int asked = 0; !boxes.empty() && asked < kMostRequests; ++asked) {
    const Eigen::AlignedBox2d box = boxes.back();
    boxes.pop_back();
    Eigen::Index axis = 0;
    if (!search(client, box_text(box), offered) || box.sizes().maxCoeff(&axis) < kSmallestDeg) continue;
    boxes.emplace_back(box).max()[axis] = box.center()[axis];
    boxes.emplace_back(box).min()[axis] = box.center()[axis];
  }
}

// A STAC item search. Other servers of that standard do have pages.
bool search_panoramax(const ServiceClient& client, const std::string& box, Offers& offered) {
  constexpr std::size_t kMostPages = 200;
  constexpr std::size_t kLimit = 500;
  std::set<std::string> asked;
  bool is_full = false;
  for (std::string url = fmt::format("{}/search?limit={}&bbox={}", client.server(), kLimit, box);
       !url.empty() && asked.size() < kMostPages && asked.insert(url).second;) {
    const json page = client.get_json(std::exchange(url, ""));
    const json items = field_at(page, "/features");
    is_full = items.size() >= kLimit;
    for (const json& item : items) {
      const auto place = place_in(item, "/geometry/coordinates/1", "/geometry/coordinates/0");
      if (!place || number_in(item, "/properties/pers:interior_orientation/field_of_view") != 360) continue;
      const std::string small = text_in(item, "/assets/sd/href");
      offered.push_back(
          {text_in(item, "/id"), text_in(item, "/collection"), *place,
           number_in(item, "/properties/view:azimuth"),
           number_in(item, "/properties/quality:horizontal_accuracy"),
           small.empty() ? text_in(item, "/assets/hd/href") : small,
           fmt::format("Panoramax {} by {} ({})", text_in(item, "/id"), text_in(item, "/providers/0/name"),
                       text_in(item, "/properties/license")),
           number_in(item, "/properties/pers:pitch").value_or(0),
           number_in(item, "/properties/pers:roll").value_or(0)});
      // It passes a camera's placeholder on.
      std::optional<double>& heading_deg = offered.back().heading_deg;
      if (heading_deg == 0) heading_deg.reset();
      // The yaw turns the picture's middle from that direction. One that equals it was copied from the same
      // tag.
      const double yaw_deg = number_in(item, "/properties/pers:yaw").value_or(0);
      if (heading_deg && std::abs(yaw_deg - *heading_deg) >= 1)
        heading_deg = std::fmod(*heading_deg + yaw_deg + 360, 360);
    }
    for (const json& link : field_at(page, "/links")) {
      if (text_in(link, "/rel") == "next") url = text_in(link, "/href");
    }
  }
  return is_full;
}

// The boxes are far below the limit of 0.01 degrees, and 2000 images is the most that one answer has.
bool search_mapillary(const ServiceClient& client, const std::string& box, Offers& offered) {
  constexpr std::size_t kLimit = 2000;
  const json items =
      field_at(client.get_json(
                   fmt::format("{}/images?is_pano=true&limit={}&fields=id,sequence,is_pano,computed_geometry,"
                               "computed_compass_angle,thumb_2048_url,creator&bbox={}",
                               client.server(), kLimit, box),
                   "Authorization: OAuth " + client.key_from("MAPILLARY_ACCESS_TOKEN")),
               "/data");
  for (const json& item : items) {
    const auto place = place_in(item, "/computed_geometry/coordinates/1", "/computed_geometry/coordinates/0");
    if (!place || field_at(item, "/is_pano") != true) continue;
    offered.push_back({text_in(item, "/id"), text_in(item, "/sequence"), *place,
                       number_in(item, "/computed_compass_angle"), std::nullopt,
                       text_in(item, "/thumb_2048_url"),
                       fmt::format("Mapillary {} by {} (CC BY-SA 4.0)", text_in(item, "/id"),
                                   text_in(item, "/creator/username"))});
  }
  return items.size() >= kLimit;
}

std::vector<Geodetic> stops_along(const std::vector<Geodetic>& route, double every_m) {
  constexpr double kLongestGapM = 2000;
  std::vector<Geodetic> stops{route.front()};
  for (const Geodetic& place : route) {
    if (enu_offset(stops.back(), place).head<2>().norm() > kLongestGapM) stops.push_back(place);
    for (Vector3d gap = enu_offset(stops.back(), place); gap.head<2>().norm() >= every_m;
         gap = enu_offset(stops.back(), place))
      stops.push_back(moved(stops.back(), gap * every_m / gap.head<2>().norm()));
  }
  return stops;
}

// The nearest to each stop, in the order of the route.
Offers choose_panoramas(const std::vector<Geodetic>& stops, BoxSearch search, const ServiceClient& client,
                        FailedRequests& failed) {
  constexpr double kStretchM = 150;
  Offers chosen;
  std::set<std::string> urls;
  for (std::size_t first = 0, end = 0; first < stops.size(); first = end) {
    Eigen::AlignedBox3d box;
    for (; end < stops.size() && enu_offset(stops[first], stops[end]).norm() < kStretchM; ++end)
      box.extend(enu_offset(stops[first], stops[end]));
    const Geodetic low = moved(stops[first], box.min() - Vector3d::Constant(kBesideRouteM));
    const Geodetic high = moved(stops[first], box.max() + Vector3d::Constant(kBesideRouteM));
    Offers offered;
    failed.attempt([&] {
      search_all(
          search, client,
          {Vector2d(low.longitude_deg, low.latitude_deg), Vector2d(high.longitude_deg, high.latitude_deg)},
          offered);
    });
    for (std::size_t i = first; i < end && !offered.empty(); ++i) {
      const auto distance = [&](const OfferedPanorama& one) {
        return enu_offset(stops[i], one.position).head<2>().norm();
      };
      const OfferedPanorama& nearest =
          *std::min_element(offered.begin(), offered.end(),
                            [&](const auto& a, const auto& b) { return distance(a) < distance(b); });
      if (distance(nearest) < kBesideRouteM && !nearest.url.empty() && urls.insert(nearest.url).second)
        chosen.push_back(nearest);
    }
  }
  return chosen;
}

// Kept in the cache until a fetch has got all, so that a second start asks only for the rest.
void download_once(const ServiceClient& client, const OfferedPanorama& panorama, const Path& kept) {
  if (std::filesystem::exists(kept)) return;
  const std::string bytes = client.get(panorama.url).value_or("");
  try {
    Image image;
    decode_image(bytes, "", image);
    if (std::abs(image.width - 2 * image.height) > 2)
      throw RequestFailure("a panorama is not of the whole sphere", false);
  } catch (const InputError&) {
    throw RequestFailure("a picture is missing or damaged", false);
  }
  StagedFiles files(kept.parent_path());
  files.write(kept.filename(), bytes);
  files.commit();
}

// The served pictures may have lost their tags, so the list says all.
void import_downloads(const ServiceClient& client, const Offers& chosen, FailedRequests& failed,
                      const MapTarget& target) {
  const TemporaryFolder folder;
  const auto plain = [](std::string text) {
    std::erase_if(text,
                  [](char c) { return std::string_view("\",;|\t\r\n").find(c) != std::string_view::npos; });
    return text.substr(0, 200);
  };
  std::string list = "file,latitude,longitude,heading,pitch,roll,accuracy,projection,sequence,credit\n";
  std::vector<Path> kept;
  for (const OfferedPanorama& one : chosen) {
    // Mapillary's addresses expire.
    const std::string key = fmt::format("{} {} {:.7f}", client.server(), one.id.empty() ? one.url : one.id,
                                        one.position.latitude_deg);
    const Path file = std::filesystem::absolute(cache_folder()) / "panoramas" /
                      fmt::format("{:016x}.jpg", stable_hash(key));
    failed.attempt([&] { download_once(client, one, file); });
    target.on_progress(static_cast<double>(&one - chosen.data()) / static_cast<double>(chosen.size()));
    if (!std::filesystem::exists(file)) continue;
    kept.push_back(file);
    const std::string name = fmt::format("{:06}.jpg", kept.size());
    std::filesystem::create_symlink(file, folder.path() / name);
    fmt::format_to(std::back_inserter(list), "{},{:.9f},{:.9f},{},{},{},{},equirectangular,{},{}\n", name,
                   one.position.latitude_deg, one.position.longitude_deg, one.heading_deg.value_or(NAN),
                   one.pitch_deg, one.roll_deg, one.accuracy_m.value_or(0), plain(one.sequence),
                   plain(one.credit));
  }
  failed.settle(!kept.empty(), client.server(), target.warnings);
  write_file(folder.path() / "positions.csv", list);
  import_photos(folder.path(), target);
  if (!failed.is_empty()) return;
  for (const Path& file : kept) std::filesystem::remove(file);
}

ServiceClient google_client(const std::string& server) {
  return {"Google Street View", server, "https://maps.googleapis.com/maps/api"};
}

// Empty where there is no panorama.
std::optional<json> google_metadata(const ServiceClient& client, const std::string& query) {
  json answer = client.get_json(fmt::format("{}/streetview/metadata?{}&key={}", client.server(), query,
                                            url_escaped(client.key_from("GOOGLE_MAPS_API_KEY"))),
                                "", [](const std::string& body) {
                                  return body.find("UNKNOWN_ERROR") != std::string::npos ||
                                         body.find("OVER_QUERY_LIMIT") != std::string::npos;
                                });
  const std::string status = text_in(answer, "/status");
  if (status == "ZERO_RESULTS" || status == "NOT_FOUND") return std::nullopt;
  if (status != "OK")
    throw RequestFailure("Google Street View answers " + excerpt(status), status == "REQUEST_DENIED");
  return answer;
}

// Each id is stored with the place on the user's own route at which it was asked for.
void list_google(const ServiceClient& client, const std::vector<Geodetic>& stops, const MapTarget& target) {
  PlaceMap& map = target.open({});
  std::set<std::string> seen;
  FailedRequests failed;
  for (std::size_t i = 0; i < stops.size(); ++i) {
    std::optional<json> answer;
    failed.attempt([&] {
      answer =
          google_metadata(client, fmt::format("location={:.7f},{:.7f}&radius={}&source=outdoor",
                                              stops[i].latitude_deg, stops[i].longitude_deg, kBesideRouteM));
    });
    if (answer && seen.insert(text_in(*answer, "/pano_id")).second)
      map.add({View::Kind::kRemote, text_in(*answer, "/pano_id"), stops[i], false, camera_attitude(0), 1.5,
               2 * kDegree, 2 * kDegree});
    target.on_progress(static_cast<double>(i) / static_cast<double>(stops.size()));
  }
  failed.settle(!seen.empty(), client.server(), target.warnings);
  target.warnings.emplace_back(
      "Google's terms forbid storing its imagery, so the map holds only ids. Each run asks for the views "
      "that it needs, "
      "and Google bills for them. Check that your agreement with Google allows this use.");
}

std::optional<View> google_view(const ServiceClient& client, const View& remote, double heading_rad) {
  constexpr int kLargestPx = 640;
  constexpr double kFieldOfViewDeg = 90;
  const std::string pano = "pano=" + url_escaped(remote.name);
  const auto place =
      place_in(google_metadata(client, pano).value_or(json()), "/location/lat", "/location/lng");
  if (!place) return std::nullopt;
  const auto bytes = client.get(
      fmt::format("{}/streetview?{}&size={}x{}&fov={}&heading={:.1f}&pitch=0&return_error_code=true&key={}",
                  client.server(), pano, kLargestPx, kLargestPx * 3 / 4, kFieldOfViewDeg,
                  heading_rad / kDegree, url_escaped(client.key_from("GOOGLE_MAPS_API_KEY"))));
  if (!bytes) return std::nullopt;
  Image image;
  decode_image(*bytes, "Google Street View", image);
  View photo = remote;
  photo.kind = View::Kind::kPhoto;
  photo.position = *place;
  photo.R_enu_cam = camera_attitude(heading_rad);
  photo.features = find_features(image.view(), camera_from_view(image.width, image.height, kFieldOfViewDeg));
  return photo;
}

}  // namespace

void fetch_panoramas(const FetchRequest& request, const std::vector<Geodetic>& route,
                     const MapTarget& target) {
  const std::vector<Geodetic> stops = stops_along(route, request.every_m);
  if (request.service == Service::kGoogle) return list_google(google_client(request.server), stops, target);
  const bool is_open = request.service == Service::kPanoramax;
  const ServiceClient client(is_open ? "Panoramax" : "Mapillary", request.server,
                             is_open ? "https://api.panoramax.xyz/api" : "https://graph.mapillary.com");
  FailedRequests failed;
  import_downloads(client,
                   choose_panoramas(stops, is_open ? search_panoramax : search_mapillary, client, failed),
                   failed, target);
}

RemoteViews google_views(const std::string& server) {
  return [client = google_client(server)](const View& remote, double heading_rad) -> std::optional<View> {
    try {
      return google_view(client, remote, heading_rad);
    } catch (const RequestFailure& failure) {
      if (failure.was_refused)
        throw InputError(client.server(), 0, "the request was refused",
                         "Check your key, and what it is allowed to do");
      return std::nullopt;  // The drive goes on without this view.
    }
  };
}

}  // namespace wayfix
