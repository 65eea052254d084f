#include "apps/cli/demo_command.hpp"

#include <fmt/format.h>

#include "apps/cli/console.hpp"
#include "apps/cli/options.hpp"
#include "pipeline/run/simulation_job.hpp"

namespace wayfix {
namespace {

void print_demo_errors(const char* title, const RunResult& result) {
  fmt::print("{}:\n{:<20}{:>10}{:>12}\n", title, "", "RMSE", "largest");
  for (const auto& [key, label] : {std::pair("gnss", "GPS alone"), std::pair("live", "wayfix, live"),
                                   std::pair("smoothed", "wayfix, smoothed")}) {
    const ErrorSummary errors = result.errors.at(key).unaligned.value_or(ErrorSummary());
    fmt::print("  {:<18}{:>8.2f} m{:>10.2f} m\n", label, errors.rmse_m, errors.max_m);
  }
}

void print_demo_lanes(const std::vector<Estimate>& live) {
  std::optional<int> lane;
  for (const Estimate& row : live) {
    if (!row.lane || row.lane == lane) continue;
    fmt::print("  at {:4.1f} s: {} lane {} of {}\n", to_seconds(row.timestamp_ns - live.front().timestamp_ns),
               lane ? "changes to" : "in", *row.lane, row.lanes.value_or(0));
    lane = row.lane;
  }
}

void show_demo(const Path& out, double duration_s) {
  check_demo_folder(out);
  check_demo_folder(out / "motorway");
  // Long enough for the first lane change.
  const double motorway_s = std::min(duration_s, 15.0);
  // Rendering and localising together, as measured on two cores.
  constexpr double kWallPerDrivenS = 0.4;
  fmt::print(stderr, "Simulating and localising two drives, which takes about {:.0f} s.\n",
             std::ceil(kWallPerDrivenS * (duration_s + motorway_s) / 5) * 5);
  const RunResult city = run_demo(Scene::kTown, out, duration_s, Console().observer());
  const RunResult motorway = run_demo(Scene::kMotorway, out / "motorway", motorway_s, Console().observer());
  print_demo_errors("A simulated phone in a city, with traffic, reflections and a GPS outage", city);
  fmt::print("Report: {}\n\n", std::filesystem::absolute(out / "result/report.html").string());
  print_demo_errors("The same on a motorway", motorway);
  print_demo_lanes(motorway.live);
  fmt::print("Report, with the lanes: {}\n",
             std::filesystem::absolute(out / "motorway/result/report.html").string());
}

}  // namespace

void add_demo(CLI::App& app) {
  const auto out = std::make_shared<Path>("wayfix-demo");
  const auto duration_s = std::make_shared<double>(70);
  CLI::App* demo =
      app.add_subcommand("demo", "Simulate a phone in a city and on a motorway, and localise it");
  demo->footer("Example:\n  wayfix demo -o my-demo");
  add_path(*demo, "-o,--out", *out, "The folder for the recordings and the results; wayfix-demo by default");
  demo->add_option("--seconds", *duration_s, "How long to drive in the city")
      ->check(number_between(5.0, 86400.0));
  demo->callback([out, duration_s] { show_demo(*out, *duration_s); });
}

}  // namespace wayfix
