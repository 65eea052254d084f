#include "io/writers/track_writers.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/geometry/units.hpp"
#include "io/support/text.hpp"

namespace wayfix {
namespace {

struct Waypoint {
  std::int64_t timestamp_ns;
  Geodetic place;
};

// Unbroken stretches. GeoJSON wants lines cut at the date line.
std::vector<std::vector<Waypoint>> stretches_of(const std::vector<Estimate>& estimates) {
  std::vector<std::vector<Waypoint>> stretches(1);
  for (const Estimate& row : estimates) {
    const bool is_known = row.position && row.status != Status::kSearching;
    if (!stretches.back().empty() &&
        (!is_known || row.timestamp_ns - stretches.back().back().timestamp_ns > kPauseNs ||
         std::abs(row.position->longitude_deg - stretches.back().back().place.longitude_deg) > 180)) {
      stretches.emplace_back();
    }
    if (is_known) stretches.back().push_back({row.timestamp_ns, *row.position});
  }
  std::erase_if(stretches, [](const auto& stretch) { return stretch.empty(); });
  return stretches;
}

std::string cell_of(const std::optional<double>& value) {
  return value ? fmt::format("{:.2f}", *value) : "";
}

constexpr std::array kChanges{"", "left", "right"};

std::string cell_of(const std::optional<int>& value) {
  return value ? std::to_string(*value) : "";
}

}  // namespace

const char* name_of(Status status) {
  if (status == Status::kSearching) return "searching";
  return status == Status::kTracking ? "tracking" : "coasting";
}

std::string estimates_csv(const std::vector<Estimate>& estimates) {
  std::string text =
      "timestamp_ns,latitude,longitude,altitude,qw,qx,qy,qz,speed,radius_95,way_id,status,heading,sigma_"
      "along,sigma_across,lane,lanes,lane_probability,lane_change\n";
  const auto out = std::back_inserter(text);
  for (const Estimate& row : estimates) {
    if (!row.position) {
      fmt::format_to(out, "{},,,,,,,,{:.3f},,,{},,,,,,,\n", row.timestamp_ns, row.speed_m_s,
                     name_of(row.status));
      continue;
    }
    const Eigen::Quaterniond& q = row.R_enu_body;
    fmt::format_to(
        out, "{},{:.9f},{:.9f},{:.3f},{:.7f},{:.7f},{:.7f},{:.7f},{:.3f},{:.2f},{},{},{},{},{},{},{},{},{}\n",
        row.timestamp_ns, row.position->latitude_deg, row.position->longitude_deg, row.position->altitude_m,
        q.w(), q.x(), q.y(), q.z(), row.speed_m_s, row.radius_95_m,
        row.way_id ? std::to_string(*row.way_id) : "", name_of(row.status), cell_of(row.heading_deg),
        cell_of(row.sigma_along_m), cell_of(row.sigma_across_m), cell_of(row.lane), cell_of(row.lanes),
        cell_of(row.lane_probability), kChanges.at(static_cast<std::size_t>(row.lane_change)));
  }
  return text;
}

std::string lanes_csv(const std::vector<LaneLines>& frames) {
  constexpr std::array kKinds{"", "solid", "dashed"};
  std::string text = "timestamp_ns,left_m,right_m,left_line,right_line,change\n";
  for (const LaneLines& row : frames) {
    fmt::format_to(std::back_inserter(text), "{},{},{},{},{},{}\n", row.timestamp_ns, cell_of(row.left_m),
                   cell_of(row.right_m), kKinds.at(static_cast<std::size_t>(row.left)),
                   kKinds.at(static_cast<std::size_t>(row.right)),
                   kChanges.at(static_cast<std::size_t>(row.change)));
  }
  return text;
}

std::string route_csv(const std::vector<RouteStretch>& route) {
  std::string text = "from_ns,to_ns,way_id,name,ref,length_m,forward,speed\n";
  for (const RouteStretch& stretch : route) {
    fmt::format_to(std::back_inserter(text), "{},{},{},{},{},{:.1f},{:d},{}\n", stretch.from_ns,
                   stretch.to_ns, stretch.way_id, csv_cell(stretch.name), csv_cell(stretch.ref),
                   stretch.length_m, stretch.is_forward, cell_of(stretch.speed_m_s()));
  }
  return text;
}

std::string poses_tum(const std::vector<PoseSample>& poses) {
  constexpr std::int64_t kBillion = 1'000'000'000;
  std::string text;
  for (const PoseSample& pose : poses) {
    const Eigen::Vector3d& p = pose.T_world_body.translation;
    const Eigen::Quaterniond& q = pose.T_world_body.rotation;
    const std::int64_t size_ns = std::abs(pose.timestamp_ns);
    fmt::format_to(std::back_inserter(text), "{}{}.{:09} {:.4f} {:.4f} {:.4f} {:.7f} {:.7f} {:.7f} {:.7f}\n",
                   pose.timestamp_ns < 0 ? "-" : "", size_ns / kBillion, size_ns % kBillion, p.x(), p.y(),
                   p.z(), q.x(), q.y(), q.z(), q.w());
  }
  return text;
}

std::vector<std::vector<Geodetic>> track_lines(const std::vector<Estimate>& estimates) {
  std::vector<std::vector<Geodetic>> lines;
  for (const auto& stretch : stretches_of(estimates)) {
    std::vector<Geodetic>& line = lines.emplace_back();
    for (const Waypoint& point : stretch) line.push_back(point.place);
    // A line needs two positions, and a lone fix must not vanish.
    if (line.size() == 1) line.push_back(line.front());
  }
  return lines;
}

std::string track_gpx(const std::vector<Estimate>& estimates, bool is_partial, const TrackDatum& datum) {
  std::string text =
      "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
      "<gpx version=\"1.1\" creator=\"wayfix\" xmlns=\"http://www.topografix.com/GPX/1/1\">\n<trk>\n";
  if (is_partial) text += "<desc>partial</desc>\n";
  for (const auto& stretch : stretches_of(estimates)) {
    text += "<trkseg>\n";
    for (const auto& [time_ns, place] : stretch) {
      fmt::format_to(
          std::back_inserter(text), "<trkpt lat=\"{:.8f}\" lon=\"{:.8f}\">{}<time>{}</time></trkpt>\n",
          place.latitude_deg, place.longitude_deg,
          datum.to_sea_level_m ? fmt::format("<ele>{:.2f}</ele>", place.altitude_m + *datum.to_sea_level_m)
                               : "",
          format_date_time(time_ns, datum.is_utc));
    }
    text += "</trkseg>\n";
  }
  return text + "</trk>\n</gpx>\n";
}

std::string track_geojson(const std::vector<Estimate>& estimates, bool is_partial, const TrackDatum& datum) {
  std::vector<std::string> features;
  for (const auto& stretch : stretches_of(estimates)) {
    std::vector<std::string> points;
    points.reserve(stretch.size());
    for (const auto& [time_ns, place] : stretch)
      points.push_back(fmt::format(
          "[{:.8f},{:.8f}{}]", place.longitude_deg, place.latitude_deg,
          datum.to_ellipsoid_m ? fmt::format(",{:.2f}", place.altitude_m + *datum.to_ellipsoid_m) : ""));
    // A line needs two positions, and a lone fix must not vanish.
    if (points.size() == 1) points.push_back(points.front());
    features.push_back(fmt::format(
        R"({{"type":"Feature","properties":{{"start":"{}","end":"{}"}},"geometry":{{"type":"LineString","coordinates":[{}]}}}})",
        format_date_time(stretch.front().timestamp_ns, datum.is_utc),
        format_date_time(stretch.back().timestamp_ns, datum.is_utc), fmt::join(points, ",")));
  }
  return fmt::format("{{\"type\":\"FeatureCollection\",{}\"features\":[{}]}}\n",
                     is_partial ? "\"partial\":true," : "", fmt::join(features, ",\n"));
}

}  // namespace wayfix
