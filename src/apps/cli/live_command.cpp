#include "apps/cli/live_command.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include "apps/cli/options.hpp"
#include "apps/cli/sigint_guard.hpp"
#include "io/writers/track_writers.hpp"
#include "pipeline/live/live_job.hpp"

namespace wayfix {
namespace {

/// One line on standard error that is written over, with messages scrolling above it.
class StatusLine {
 public:
  explicit StatusLine(bool is_shown) : is_shown_(is_shown) {}

  void say(const std::string& line) const { fmt::print(stderr, "{}{}\n", is_shown_ ? kClear : "", line); }

  void show(const Estimate& estimate) {
    constexpr std::int64_t kEveryNs = 200'000'000;  // Faster figures cannot be read.
    if (!is_shown_ || host_ns() - shown_ns_ < kEveryNs) return;
    shown_ns_ = host_ns();
    std::string line = fmt::format("{:<9}  {:3.0f} km/h", name_of(estimate.status), 3.6 * estimate.speed_m_s);
    if (estimate.position)
      line += fmt::format("  {:.6f}, {:.6f}  within {:.1f} m", estimate.position->latitude_deg,
                          estimate.position->longitude_deg, estimate.radius_95_m);
    if (estimate.lane && estimate.lanes)
      line += fmt::format("  lane {} of {}", *estimate.lane, *estimate.lanes);
    std::string name = estimate.road_name;
    std::erase_if(name, [](unsigned char c) { return c < ' '; });
    // The terminal is told not to wrap, so a line that is too long is cut.
    fmt::print(stderr, "{}\033[?7l{}  {}\033[?7h", kClear, line, name);
  }

 private:
  static constexpr const char* kClear = "\r\033[K";
  bool is_shown_;
  std::int64_t shown_ns_ = 0;
};

void go_live(LiveRequest request, bool has_format) {
  const bool is_terminal = isatty(STDOUT_FILENO) != 0;
  request.prints = has_format || !is_terminal;
  StatusLine status(isatty(STDERR_FILENO) != 0 && !(is_terminal && request.prints));
  std::signal(SIGPIPE, SIG_IGN);
  const SigintGuard interrupt;
  const SigintGuard terminate(SIGTERM);
  const LiveResult result =
      run_live(request,
               {[&](const std::string& line) { status.say(line); },
                [](const char* /*stage*/, double /*share*/) { return !SigintGuard::was_interrupted(); }},
               [&](const Estimate& estimate) { status.show(estimate); });
  status.say(
      fmt::format("Estimates: {}, 99% of them within {:.0f} ms of their newest sample. Frames dropped: {}.",
                  result.estimates, 1e3 * result.latency_99_s, result.dropped_frames));
  if (!result.recording.empty()) status.say("Recorded into " + result.recording.string());
}

void add_camera_options(CLI::App& command, LiveRequest& request, CLI::Option* camera) {
  command
      .add_option_function<std::vector<std::string>>(
          "--camera-option",
          [&request](const std::vector<std::string>& pairs) {
            for (const std::string& pair : pairs) {
              const std::size_t sign = pair.find('=');
              if (sign == std::string::npos)
                throw CLI::ValidationError("--camera-option", pair + " is not KEY=VALUE");
              request.camera.options[pair.substr(0, sign)] = pair.substr(sign + 1);
            }
          },
          "One of FFmpeg's, such as video_size=640x480 or rtsp_transport=tcp")
      ->allow_extra_args(false)
      ->type_name("KEY=VALUE")
      ->needs(camera);
  add_choice(command, "--camera-turn", request.camera.quarter_turns,
             {{"0", 0}, {"90", 1}, {"180", 2}, {"270", 3}},
             "Degrees clockwise that stand the picture upright")
      ->needs(camera);
  command
      .add_option("--hidden-rows", request.hidden_rows, "Rows at the picture's bottom that show the bonnet")
      ->check(CLI::Range(0, 10000));
  command.add_option("--camera-height", request.camera_height_m, "Of the camera above the road")
      ->check(number_between(0.1, 30))
      ->type_name("METRES");
  add_path(command, "--calib", request.calibration_file,
           "A calibration: Kalibr, OpenVINS, OpenCV or ROS. Else it is learnt");
  command.add_flag("--afresh", request.starts_afresh, "Leave out what earlier drives have shown of this rig");
}

}  // namespace

void add_live(CLI::App& app) {
  const auto request = std::make_shared<LiveRequest>();
  CLI::App* live = app.add_subcommand("live", "Tell where the vehicle is now, from its sensors");
  live->footer(
      "Example:\n  wayfix live --gnss gpsd://127.0.0.1:2947 --camera /dev/video0 --map city.osm.pbf --format "
      "nmea --listen 10110");
  const auto add_source = [&](const char* name, std::string& address, const char* help) {
    return live->add_option(name, address, help)->type_name("SOURCE");
  };
  CLI::Option* gnss =
      add_source("--gnss", request->gnss,
                 "gpsd://HOST:PORT; or NMEA from a serial device, a FIFO, or - for standard input");
  add_source("--imu", request->imu, "iio:deviceN, gpsd://HOST:PORT, or lines of text from a device or a FIFO")
      ->needs(gnss);
  add_source("--speed", request->speed, "The wheels' speed, as lines of text from a device or a FIFO")
      ->needs(gnss);
  CLI::Option* camera = add_source("--camera", request->camera.address,
                                   "/dev/videoN, rtsp://..., or any stream that FFmpeg reads")
                            ->needs(gnss);
  CLI::Option* play =
      add_path(*live, "--play", request->play, "A recording, in place of the sensors")->excludes(gnss);
  live->add_option("--pace", request->pace,
                   "Of that recording: 1, its own, by default; 0 is as fast as can be")
      ->check(number_between(0, 0) | number_between(0.01, 1000))
      ->needs(play);
  add_path(*live, "--map", request->map, "An OpenStreetMap file");
  add_camera_options(*live, *request, camera);
  CLI::Option* format = add_choice(
      *live, "--format", request->format, {{"json", LiveFormat::kJson}, {"nmea", LiveFormat::kNmea}},
      "Of the lines; json by default. Without it a terminal shows one status line");
  live->add_option("--listen", request->listen,
                   "Also serve the lines on this port, of 127.0.0.1 unless an address is given")
      ->type_name("[ADDRESS:]PORT");
  add_path(*live, "--record", request->record,
           "A folder, in which each start writes a recording that run reads");
  add_threads_option(*live, request->threads);
  live->callback([request, format] {
    if (request->gnss.empty() && request->play.empty()) throw CLI::RequiredError("--gnss or --play");
    go_live(*request, format->count() > 0 && request->listen.empty());
  });
}

}  // namespace wayfix
