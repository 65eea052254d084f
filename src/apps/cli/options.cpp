#include "apps/cli/options.hpp"

#include <fmt/format.h>
#include "io/support/text.hpp"

namespace wayfix {

CLI::Option* add_path(CLI::App& command, const char* name, Path& path, const char* help) {
  return command
      .add_option_function<std::string>(
          name, [&path](const std::string& text) { path = text; }, help)
      ->type_name("PATH");
}

CLI::Validator number_between(double least, double most) {
  return {[=](const std::string& text) {
            const std::optional<double> value = parse_number(text);
            return value >= least && value <= most
                       ? ""
                       : fmt::format("{} is not a number from {} to {}", text, least, most);
          },
          ""};
}

void add_recording_options(CLI::App& command, RecordingRequest& request) {
  add_path(command, "RECORDING", request.path,
           "A video, a memory card, photos, a track, a logger's export, a ROS bag, or a dataset's folder")
      ->required();
  command.add_flag("--whole-drive", request.is_whole_drive,
                   "With a clip, also those beside it that were recorded without a break");
  add_gnss_options(command, request);
  add_rig_options(command, request);
}

void add_gnss_options(CLI::App& command, RecordingRequest& request) {
  add_path(command, "--gnss", request.gnss_file, "Fixes in place of the recording's own: any track");
  command
      .add_option(
          "--gnss-offset", request.gnss_offset_s,
          "How far the fixes' clock is ahead; for a video with no date, from the first fix to its start")
      ->check(number_between(-kLargestGnssOffsetS, kLargestGnssOffsetS))
      ->type_name("SECONDS");
}

void add_rig_options(CLI::App& command, RecordingRequest& request) {
  add_path(command, "--calib", request.calibration_file,
           "A calibration in place of the recording's own: Kalibr, OpenVINS, OpenCV or ROS");
  command
      .add_option("--frame-interval", request.frame_interval_s,
                  "Of a time-lapse: the real time from one frame to the next")
      ->check(number_between(0.001, 3600))
      ->type_name("SECONDS");
  command
      .add_option("--topic", request.topics,
                  "Of a bag, where it has several of one type; two cameras in the order cam0, cam1")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->type_name("NAME");
  command
      .add_option_function<std::vector<std::string>>(
          "--without",
          [&request](const std::vector<std::string>& parts) {
            request.without = {parts.begin(), parts.end()};
          },
          "Parts of the input, or aids of the odometry, to leave out")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->check(CLI::IsMember(optional_parts()));
}

void add_map_options(CLI::App& command, InputRequest& request) {
  command.add_option("--map", request.map, "An OpenStreetMap file, or 'auto' to download the roads")
      ->type_name("FILE|auto");
  command.add_option("--overpass", request.overpass_url, "The Overpass server for --map auto")
      ->envname("WAYFIX_OVERPASS_URL")
      ->type_name("URL");
}

void add_localising_options(CLI::App& command, LocaliseRequest& request) {
  add_map_options(command, request);
  CLI::Option* places = add_path(command, "--places", request.places, "A place map, from wayfix places");
  add_choice(command, "--panorama-poses", request.rough_poses,
             {{"free", RoughPoses::kFree}, {"fixed", RoughPoses::kFixed}},
             "Whether its panoramas and photos may move within their stated error; free by default")
      ->needs(places);
  command.add_flag("--loops", request.closes_loops,
                   "Correct the odometry and the smoothed track where the drive comes back to a place");
  command.add_option("--camera-height", request.camera_height_m, "Of the camera above the road")
      ->check(number_between(0.1, 30))
      ->type_name("METRES");
  command
      .add_option_function<std::vector<double>>(
          "--near",
          [&request](const std::vector<double>& place) {
            request.near = Geodetic{place[0], place[1], 0};
          },
          "Roughly where the drive starts, when there is no fix")
      ->delimiter(',')
      ->expected(2)
      ->allow_extra_args(false)
      ->type_name("LAT,LON");
}

void add_sharing_options(CLI::App& command, RunRequest& request) {
  const auto take_zones = [&request](const std::vector<double>& numbers) {
    constexpr double kWidestZoneM = 100'000;
    for (std::size_t i = 0; i < numbers.size(); i += 3) {
      if (numbers.size() % 3 != 0 || !(std::abs(numbers[i]) <= 90 && std::abs(numbers[i + 1]) <= 180 &&
                                       numbers[i + 2] > 0 && numbers[i + 2] <= kWidestZoneM))
        throw CLI::ValidationError(
            "--privacy-zone",
            "give a latitude, a longitude, and a radius of up to 100000 m, with commas between them");
      request.privacy_zones.push_back({{numbers[i], numbers[i + 1], 0}, numbers[i + 2]});
    }
  };
  command
      .add_option_function<std::vector<double>>(
          "--privacy-zone", take_zones,
          "A circle from which no output holds a position or a picture; any number of times")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->type_name("LAT,LON,METRES");
  command
      .add_option("--geotag-every", request.geotag_every_m,
                  "Also write frames this far apart, as JPEG with position and heading")
      ->check(number_between(0, 1e6))
      ->type_name("METRES");
}

void add_iri_option(CLI::App& command, Path& file) {
  add_path(command, "--iri", file,
           "Sections of known IRI, or a measured profile, to turn the roughness into IRI");
}

void add_threads_option(CLI::App& command, int& threads) {
  command.add_option("--threads", threads, "1 keeps all work on one thread; the outputs are the same")
      ->check(CLI::Range(1, 1024));
}

}  // namespace wayfix
