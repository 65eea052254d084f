#include "apps/cli/check_command.hpp"

#include <fmt/format.h>
#include "apps/cli/console.hpp"
#include "core/geometry/statistics.hpp"
#include "core/geometry/units.hpp"
#include "io/recordings/recording_checks.hpp"
#include "io/support/text.hpp"

namespace wayfix {
namespace {

void print_part(const PartTimes& part, std::int64_t start_ns) {
  constexpr double kGapPeriods = 3.5;
  const std::vector<std::int64_t>& times = part.times_ns;
  std::vector<double> periods;
  for (std::size_t i = 1; i < times.size(); ++i) periods.push_back(to_seconds(times[i] - times[i - 1]));
  std::string rate;
  std::string gaps = "none";
  if (!periods.empty()) {
    const double usual = median(periods);
    const auto longest = std::max_element(periods.begin(), periods.end());
    const auto count = std::count_if(periods.begin(), periods.end(),
                                     [&](double period) { return period > kGapPeriods * usual; });
    rate = fmt::format("{:.4g} Hz", 1 / usual);
    if (count > 0)
      gaps = fmt::format("{}, the longest {:.2f} s at {:.1f} s", count, *longest,
                         to_seconds(times[longest - periods.begin()] - start_ns));
  }
  fmt::print("  {:<9}{:>9}{:>12}{:>12.2f}{:>12.2f}  {}\n", part.part, times.size(), rate,
             to_seconds(times.front() - start_ns), to_seconds(times.back() - start_ns), gaps);
}

void print_sensors(const Recording& recording) {
  const std::vector<PartTimes> parts = times_of(recording);
  if (parts.empty()) return;
  const std::int64_t start_ns = parts[0].times_ns.front();
  if (start_ns > kEraBeginsNs)
    fmt::print("It starts at {}{}.\n", format_date_time(start_ns, recording.has_zone),
               recording.has_zone ? "" : ", in a zone that is not known");
  fmt::print("\n  {:<9}{:>9}{:>12}{:>12}{:>12}  gaps\n", "sensor", "samples", "rate", "from [s]", "to [s]");
  std::int64_t from_ns = start_ns;
  std::int64_t to_ns = parts[0].times_ns.back();
  for (const PartTimes& part : parts) {
    print_part(part, start_ns);
    from_ns = std::max(from_ns, part.times_ns.front());
    to_ns = std::min(to_ns, part.times_ns.back());
  }
  fmt::print("\nOverlap of all sensors: {:.2f} s\n", to_seconds(std::max<std::int64_t>(0, to_ns - from_ns)));
  for (const Camera& camera : recording.calibration.cameras) {
    fmt::print("Camera: {}x{}, focal length {:.0f} px, {}\n", camera.width, camera.height, camera.fx,
               recording.calibration.lens_is_guess ? "a guess that is refined while driving"
                                                   : "from " + recording.calibration_file.string());
  }
  fmt::print("Map: {}\n", recording.map_file.empty() ? "none; give --map FILE or --map auto"
                                                     : recording.map_file.string());
}

}  // namespace

void check_inputs(const InputRequest& request) {
  Inputs inputs = inspect_inputs(request, true);
  Recording& recording = inputs.recording;
  if (inputs.mistakes.empty()) inputs.note_findings(screen_fixes(recording), recording.warnings);
  if (recording.gnss.empty() && request.recording.wants("gnss") && inputs.mistakes.empty())
    recording.warnings.emplace_back(
        "There is no GNSS fix, so a run gives no position on the Earth without a place map or a rough start. "
        "Give a track with --gnss.");
  fmt::print("{}: {}\n", recording.name, recording.format);
  print_sensors(recording);
  if (!recording.stills.frames.empty()) fmt::print("Stills: {}\n", recording.stills.frames.size());
  for (const std::string& note : recording.notes) fmt::print("{}\n", note);
  if (inputs.mistakes.empty() && recording.warnings.empty()) fmt::print("Nothing is wrong with it.\n");
  std::fflush(stdout);
  Console().observer().warn(recording.warnings);
  for (std::size_t i = 0; i < inputs.mistakes.size(); ++i) {
    if (i + 1 == inputs.mistakes.size()) throw InputError(inputs.mistakes[i]);
    fmt::print(stderr, "error: {}\n", inputs.mistakes[i].what());
  }
  refuse_unplaced_stills(recording, "Give a track with --gnss; only a run with a place map can do without");
}

}  // namespace wayfix
