#include "io/support/unlisted_outputs.hpp"

#include <algorithm>
#include <array>
#include <fstream>
#include <nlohmann/json.hpp>

namespace wayfix {
namespace {

/// An output's path and a text within its first bytes. In both, `#` stands for a run of digits.
struct Signature {
  std::string_view path;
  std::string_view text;
};
constexpr std::string_view kEstimateColumns =
    "timestamp_ns,latitude,longitude,altitude,qw,qx,qy,qz,speed,radius_95,";
constexpr std::string_view kFixColumns =
    "[deg],altitude [m],horizontal_accuracy [m],vertical_accuracy [m],speed";
constexpr std::string_view kPose = "#.# #.# #.# #.# #.# #.# #.# #.#\n";
constexpr std::string_view kJpeg = "\xff\xd8\xff";
constexpr std::array<Signature, 34> kSignatures{{
    {"summary.json", "\"wayfix_version\""},
    {"report.html", "<title>wayfix: "},
    {"live.csv", kEstimateColumns},
    {"smoothed.csv", kEstimateColumns},
    {"track.gpx", "creator=\"wayfix\""},
    {"track.geojson", "\"features\":["},
    {"route.csv", "from_ns,to_ns,way_id,name,ref,length_m"},
    {"lanes.csv", "timestamp_ns,left_m,right_m,left_line,right_line,change"},
    {"odometry.tum", kPose},
    {"located.tum", kPose},
    {"calib.yaml", "wayfix_format: #"},
    {"geotagged/#.jpg", kJpeg},
    {"pavement.json", "\"wayfix_version\""},
    {"ortho.tif", "II"},
    {"elevation.tif", "II"},
    {"surface.ply", "ply\nformat binary_little_endian #.#\ncomment in "},
    {"damage.csv", "id,timestamp_ns,latitude,longitude,depth_mm,"},
    {"damage.geojson", "\"features\":["},
    {"sections.csv", "from_m,latitude,longitude,rut_depth_mm,"},
    {"index.csv", "name,status,duration_s,distance_m,tracking_share,"},
    {"index.html", "<title>wayfix: "},
    {"job.json", "\"origin\": \""},
    {"truth-calib.yaml", "wayfix_format: #"},
    {"truth.csv", "timestamp_ns,latitude,longitude,altitude,qw,qx,qy,qz\n"},
    {"true-damage.csv", "along_m,latitude,longitude,altitude,depth_mm,"},
    {"true-lanes.csv", "timestamp_ns,lane,lanes\n"},
    {"gnss-city.csv", kFixColumns},
    {"gnss#/data.csv", kFixColumns},
    {"imu#/data.csv", "w_RS_S_x"},
    {"mag#/data.csv", "x [uT]"},
    {"cam#/data.csv", "timestamp [ns],filename"},
    {"cam#/data/#.jpg", kJpeg},
    {"panoramas/#.jpg", kJpeg},
    {"map.osm", "generator=\"wayfix"},
}};

// Each run of digits, with its sign, becomes `#`.
std::string without_numbers(std::string_view text) {
  std::string shape;
  for (const char c : text) {
    if (c < '0' || c > '9') {
      shape += c;
    } else if (shape.ends_with('-')) {
      shape.back() = '#';
    } else if (!shape.ends_with('#')) {
      shape += '#';
    }
  }
  return shape;
}

std::string first_bytes(const Path& file) {
  // A page's title is the latest of the signatures, some 400 bytes in.
  std::string bytes(1024, '\0');
  std::error_code absent;
  if (!std::filesystem::is_regular_file(std::filesystem::symlink_status(file, absent))) return "";
  bytes.resize(std::ifstream(file, std::ios::binary).read(bytes.data(), std::ssize(bytes)).gcount());
  return bytes;
}

void add_run_outputs(const Path& summary_file, std::vector<Path>& names) {
  const nlohmann::json summary = nlohmann::json::parse(std::ifstream(summary_file), nullptr, false);
  if (!summary.is_object()) return;
  const nlohmann::json used = summary.value("used", nlohmann::json::array());
  const auto has_used = [&](const char* part) {
    return std::find(used.begin(), used.end(), part) != used.end();
  };
  const bool has_camera = has_used("cam0") || has_used("cam1");
  names.insert(names.end(), {"summary.json", "report.html", "geotagged"});
  if (summary.value("on_earth", nlohmann::json()) == true)
    names.insert(names.end(), {"live.csv", "smoothed.csv", "track.gpx", "track.geojson"});
  if (has_used("map")) names.emplace_back("route.csv");
  if (has_camera) names.emplace_back("lanes.csv");
  if (has_camera || has_used("places")) names.emplace_back("calib.yaml");
  if (has_camera || has_used("odometry")) names.emplace_back("odometry.tum");
  if (has_used("places")) names.emplace_back("located.tum");
}

}  // namespace

std::vector<Path> unlisted_output_names(const Path& folder) {
  std::vector<Path> names{"job.json"};
  if (looks_like_output(folder, "summary.json")) add_run_outputs(folder / "summary.json", names);
  if (looks_like_output(folder, "pavement.json"))
    names.insert(names.end(), {"pavement.json", "report.html", "ortho.tif", "elevation.tif", "surface.ply",
                               "damage.csv", "damage.geojson", "sections.csv"});
  if (looks_like_output(folder, "index.csv")) names.insert(names.end(), {"index.csv", "index.html"});
  if (looks_like_output(folder, "truth-calib.yaml"))
    names.insert(names.end(),
                 {"truth-calib.yaml", "truth.csv", "true-damage.csv", "true-lanes.csv", "gnss-city.csv",
                  "calib.yaml", "map.osm", "gnss0", "imu0", "mag0", "cam0", "cam1", "panoramas"});
  return names;
}

bool looks_like_output(const Path& folder, const Path& file) {
  const std::string path = without_numbers(file.string());
  return std::any_of(kSignatures.begin(), kSignatures.end(), [&](const Signature& signature) {
    return path == signature.path &&
           without_numbers(first_bytes(folder / file)).find(without_numbers(signature.text)) !=
               std::string::npos;
  });
}

}  // namespace wayfix
