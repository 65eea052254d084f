#include "pipeline/places/services.hpp"

#include <fmt/format.h>
#include <map>
#include <nlohmann/json.hpp>
#include <set>
#include <thread>
#include "core/localizer/validation.hpp"
#include "io/support/archive.hpp"
#include "io/support/http.hpp"
#include "io/support/output_files.hpp"
#include "io/support/text.hpp"

namespace wayfix {
namespace {

using nlohmann::json;
constexpr double kBesideRouteM = 15;

// One request at a time, well under every service's rate limit, and patient with a busy server.
class ServiceClient {
 public:
  ServiceClient(std::string name, const std::string& server, const char* own_server)
      : name_(std::move(name)), server_(server.empty() ? own_server : server) {}

  [[nodiscard]] const std::string& server() const { return server_; }

  [[nodiscard]] std::string key_from(const char* variable) const {
    const char* key = std::getenv(variable);
    if (key == nullptr || *key == 0)
      throw InputError(name_, 0, "this needs your own key", fmt::format("Set {}", variable));
    return key;
  }

  // Empty if it is not there. No message holds the address, which may hold a key.
  [[nodiscard]] std::optional<std::string> get(const std::string& url, const std::string& header = "") const {
    constexpr int kTries = 4;
    constexpr double kPauseS = 0.02;
    HttpReply reply;
    for (int attempt = 0; attempt < kTries; ++attempt) {
      std::this_thread::sleep_for(std::chrono::duration<double>(
          attempt == 0 ? kPauseS : std::clamp(reply.retry_after_s, 0.25 * (1 << attempt), 60.0)));
      reply = http_get(url, header);
      if (reply.status == 200) return std::move(reply.body);
      if (reply.status == 404) return std::nullopt;
      if (reply.status != 0 && reply.status != 429 && reply.status < 500) break;
    }
    if (reply.status == 401 || reply.status == 403) refuse_key();
    throw std::runtime_error(
        fmt::format("{} cannot be reached: {}. Try again later", name_,
                    reply.status == 0 ? reply.body : fmt::format("HTTP {}", reply.status)));
  }

  [[nodiscard]] json get_json(const std::string& url, const std::string& header = "") const {
    constexpr int kDeepest = 32;
    json answer = json::parse(
        get(url, header).value_or(""),
        [](int depth, json::parse_event_t /*event*/, json& /*value*/) { return depth < kDeepest; }, false);
    if (!answer.is_object())
      throw std::runtime_error(name_ + " gave an answer that is not its JSON. Check --server");
    return answer;
  }

  [[noreturn]] void refuse_key() const {
    throw InputError(name_, 0, "the request was refused", "Check your key, and what it is allowed to do");
  }

 private:
  std::string name_;
  std::string server_;
};

json field_at(const json& object, const char* pointer) {
  const json::json_pointer path(pointer);
  return object.contains(path) ? object[path] : json();
}
std::optional<double> number_in(const json& object, const char* pointer) {
  const json value = field_at(object, pointer);
  return value.is_number() ? std::optional(value.get<double>()) : std::nullopt;
}
std::string text_in(const json& object, const char* pointer) {
  const json value = field_at(object, pointer);
  return value.is_string() ? value.get<std::string>() : "";
}

struct OfferedPanorama {
  Geodetic position;
  std::optional<double> heading_deg;
  std::optional<double> accuracy_m;
  std::string url;
  std::string credit;
};

std::optional<Geodetic> place_in(const json& object, const char* latitude, const char* longitude) {
  const Geodetic place{number_in(object, latitude).value_or(999), number_in(object, longitude).value_or(999),
                       0};
  return is_valid(place) ? std::optional(place) : std::nullopt;
}

// A STAC item search, page after page.
std::vector<OfferedPanorama> search_panoramax(const ServiceClient& client, const std::string& box) {
  constexpr std::size_t kMostPages = 200;
  std::vector<OfferedPanorama> offered;
  std::set<std::string> asked;
  for (std::string url = client.server() + "/search?limit=500&bbox=" + box;
       !url.empty() && asked.size() < kMostPages && asked.insert(url).second;) {
    const json page = client.get_json(std::exchange(url, ""));
    for (const json& item : field_at(page, "/features")) {
      const auto place = place_in(item, "/geometry/coordinates/1", "/geometry/coordinates/0");
      if (!place || number_in(item, "/properties/pers:interior_orientation/field_of_view") != 360) continue;
      const std::string small = text_in(item, "/assets/sd/href");
      offered.push_back(
          {*place, number_in(item, "/properties/view:azimuth"),
           number_in(item, "/properties/quality:horizontal_accuracy"),
           small.empty() ? text_in(item, "/assets/hd/href") : small,
           fmt::format("Panoramax {} by {} ({})", text_in(item, "/id"), text_in(item, "/providers/0/name"),
                       text_in(item, "/properties/license"))});
    }
    for (const json& link : field_at(page, "/links")) {
      if (text_in(link, "/rel") == "next") url = text_in(link, "/href");
    }
  }
  return offered;
}

// The boxes are far below the limit of 0.01 degrees, and 2000 images is the most that one answer has.
std::vector<OfferedPanorama> search_mapillary(const ServiceClient& client, const std::string& box) {
  const json page = client.get_json(client.server() +
                                        "/images?is_pano=true&limit=2000&fields=id,is_pano,computed_geometry,"
                                        "computed_compass_angle,thumb_2048_url,creator&bbox=" +
                                        box,
                                    "Authorization: OAuth " + client.key_from("MAPILLARY_ACCESS_TOKEN"));
  std::vector<OfferedPanorama> offered;
  for (const json& item : field_at(page, "/data")) {
    const auto place = place_in(item, "/computed_geometry/coordinates/1", "/computed_geometry/coordinates/0");
    if (!place || field_at(item, "/is_pano") != true) continue;
    offered.push_back({*place, number_in(item, "/computed_compass_angle"), std::nullopt,
                       text_in(item, "/thumb_2048_url"),
                       fmt::format("Mapillary {} by {} (CC BY-SA 4.0)", text_in(item, "/id"),
                                   text_in(item, "/creator/username"))});
  }
  return offered;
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

// The nearest to each stop, by address.
std::map<std::string, OfferedPanorama> choose_panoramas(
    const std::vector<Geodetic>& stops,
    const std::function<std::vector<OfferedPanorama>(const std::string&)>& search) {
  constexpr double kStretchM = 150;
  std::map<std::string, OfferedPanorama> chosen;
  for (std::size_t first = 0, end = 0; first < stops.size(); first = end) {
    Eigen::AlignedBox3d box;
    for (; end < stops.size() && enu_offset(stops[first], stops[end]).norm() < kStretchM; ++end)
      box.extend(enu_offset(stops[first], stops[end]));
    const Geodetic low = moved(stops[first], box.min() - Vector3d::Constant(kBesideRouteM));
    const Geodetic high = moved(stops[first], box.max() + Vector3d::Constant(kBesideRouteM));
    const std::vector<OfferedPanorama> offered =
        search(fmt::format("{:.6f},{:.6f},{:.6f},{:.6f}", low.longitude_deg, low.latitude_deg,
                           high.longitude_deg, high.latitude_deg));
    for (std::size_t i = first; i < end && !offered.empty(); ++i) {
      const auto distance = [&](const OfferedPanorama& one) {
        return enu_offset(stops[i], one.position).head<2>().norm();
      };
      const OfferedPanorama& nearest =
          *std::min_element(offered.begin(), offered.end(),
                            [&](const auto& a, const auto& b) { return distance(a) < distance(b); });
      if (distance(nearest) < kBesideRouteM && !nearest.url.empty()) chosen[nearest.url] = nearest;
    }
  }
  return chosen;
}

void import_downloads(const ServiceClient& client, const std::map<std::string, OfferedPanorama>& chosen,
                      const MapTarget& target) {
  const TemporaryFolder folder;
  std::string list = "file,latitude,longitude,heading,accuracy,credit\n";
  std::size_t count = 0;
  for (auto [url, panorama] : chosen) {
    const std::optional<std::string> bytes = client.get(url);
    if (!bytes) continue;
    const std::string name = fmt::format("{:06}.jpg", ++count);
    write_file(folder.path() / name, *bytes);
    std::erase_if(panorama.credit,
                  [](char c) { return std::string_view("\",;|\t\r\n").find(c) != std::string_view::npos; });
    fmt::format_to(std::back_inserter(list), "{},{:.9f},{:.9f},{},{},{}\n", name,
                   panorama.position.latitude_deg, panorama.position.longitude_deg,
                   panorama.heading_deg.value_or(NAN), panorama.accuracy_m.value_or(0),
                   panorama.credit.substr(0, 200));
    target.on_progress(static_cast<double>(count) / static_cast<double>(chosen.size()));
  }
  target.warnings.note_count(client.server(), chosen.size() - count, "panoramas are no longer there");
  if (count == 0)
    throw InputError(client.server(), 0, "there is no panorama along this route", "Try another service");
  write_file(folder.path() / "positions.csv", list);
  import_photos(folder.path(), target);
}

ServiceClient google_client(const std::string& server) {
  return {"Google Street View", server, "https://maps.googleapis.com/maps/api"};
}

// Empty where there is no panorama.
std::optional<json> google_metadata(const ServiceClient& client, const std::string& query) {
  json answer = client.get_json(fmt::format("{}/streetview/metadata?{}&key={}", client.server(), query,
                                            url_escaped(client.key_from("GOOGLE_MAPS_API_KEY"))));
  const std::string status = text_in(answer, "/status");
  if (status == "ZERO_RESULTS" || status == "NOT_FOUND") return std::nullopt;
  if (status != "OK") client.refuse_key();
  return answer;
}

// Each id is stored with the place on the user's own route at which it was asked for.
void list_google(const ServiceClient& client, const std::vector<Geodetic>& stops, const MapTarget& target) {
  PlaceMap& map = target.open({});
  std::set<std::string> seen;
  for (std::size_t i = 0; i < stops.size(); ++i) {
    const auto answer =
        google_metadata(client, fmt::format("location={:.7f},{:.7f}&radius={}&source=outdoor",
                                            stops[i].latitude_deg, stops[i].longitude_deg, kBesideRouteM));
    if (answer && seen.insert(text_in(*answer, "/pano_id")).second)
      map.add({View::Kind::kRemote, text_in(*answer, "/pano_id"), stops[i], false, camera_attitude(0), 1.5,
               2 * kDegree, 2 * kDegree});
    target.on_progress(static_cast<double>(i) / static_cast<double>(stops.size()));
  }
  if (seen.empty())
    throw InputError(client.server(), 0, "there is no panorama along this route", "Try another service");
  target.warnings.emplace_back(
      "Google's terms forbid storing its imagery, so the map holds only ids. Each run asks for the views "
      "that it needs, "
      "and Google bills for them. Check that your agreement with Google allows this use.");
}

}  // namespace

void fetch_panoramas(const FetchRequest& request, const std::vector<Geodetic>& route,
                     const MapTarget& target) {
  const std::vector<Geodetic> stops = stops_along(route, request.every_m);
  if (request.service == Service::kGoogle) return list_google(google_client(request.server), stops, target);
  const bool is_open = request.service == Service::kPanoramax;
  const ServiceClient client(is_open ? "Panoramax" : "Mapillary", request.server,
                             is_open ? "https://api.panoramax.xyz/api" : "https://graph.mapillary.com");
  import_downloads(client,
                   choose_panoramas(stops,
                                    [&](const std::string& box) {
                                      return is_open ? search_panoramax(client, box)
                                                     : search_mapillary(client, box);
                                    }),
                   target);
}

RemoteViews google_views(const std::string& server) {
  return [client = google_client(server)](const View& remote, double heading_rad) -> std::optional<View> {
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
    photo.features =
        find_features(image.view(), camera_from_view(image.width, image.height, kFieldOfViewDeg));
    return photo;
  };
}

}  // namespace wayfix
