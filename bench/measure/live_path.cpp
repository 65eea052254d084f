#include <fmt/format.h>
#include <malloc.h>

#include <algorithm>

#include "core/roads/tiles.hpp"
#include "io/recordings/replay.hpp"
#include "measure.hpp"
#include "pipeline/run/localise.hpp"
#include "pipeline/simulation/simulation.hpp"
#include "pipeline/simulation/town.hpp"

namespace wayfix {
namespace {

double heap_mb() {
  const struct mallinfo2 heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd) / 1e6;
}

LocalizerOptions live_options(std::shared_ptr<RoadSource> roads, const Calibration& calibration = {}) {
  LocalizerOptions options;
  options.calibration = calibration;
  options.roads = std::move(roads);
  options.keep_history = false;
  options.fusion_thread = false;
  return options;
}

}  // namespace

void measure_blind_drive(double seconds) {
  const Route route = town_route(Scene::kTown, seconds, 1);
  const Drive drive(route);
  const Carried body{route, drive, {Quaterniond::Identity(), Drive::windscreen()}};
  const std::vector<ImuSample> imu = simulate_imu(body, 100, 1);
  const std::vector<GnssFix> fixes = simulate_gnss(body, false, 1);
  const LocalizerOptions options = live_options(std::make_shared<TiledRoads>(route.roads));

  const double before_mb = heap_mb();
  const double start_ms = cpu_ms();
  double peak_mb = 0;
  Localizer localizer(options);
  auto fix = fixes.begin();
  for (const ImuSample& sample : imu) {
    localizer.push(sample);
    if (fix == fixes.end() || fix->timestamp_ns > sample.timestamp_ns) continue;
    localizer.push(*fix++);
    localizer.poll();
    peak_mb = std::max(peak_mb, heap_mb() - before_mb);
  }
  const double km = drive.driven_m(drive.duration_s()) / 1000;
  fmt::print("{} {} {}\n", km, (cpu_ms() - start_ms) / km, peak_mb);
}

void measure_simulated_frames(double seconds) {
  const Simulation simulation(town_route(Scene::kTown, seconds, 1), RigKind::kPhone, 1, 1);
  const std::vector<ImuSample> imu = simulation.imu();
  const std::vector<GnssFix> fixes = simulate_gnss(simulation.body(), false, 1);
  const LocalizerOptions options =
      live_options(std::make_shared<TiledRoads>(simulation.route().roads), simulation.stated_calibration());

  const double before_mb = heap_mb();
  Localizer localizer(options);
  auto sample = imu.begin();
  auto fix = fixes.begin();
  for (int frame = 0; frame < simulation.frame_count(); frame += 3) {
    const Image image = simulation.render(frame, 0);
    const std::int64_t time_ns = simulation.frame_stamp_ns(frame);
    const double start_ms = cpu_ms();
    for (; sample != imu.end() && sample->timestamp_ns <= time_ns; ++sample) {
      localizer.push(*sample);
      if (fix != fixes.end() && fix->timestamp_ns <= sample->timestamp_ns) localizer.push(*fix++);
    }
    localizer.push(FrameSample{time_ns, image.view()});
    localizer.poll();
    const double spent_ms = cpu_ms() - start_ms;
    fmt::print("{} {}\n", spent_ms, heap_mb() - before_mb);
  }
}

void measure_recorded_frames(const Path& path) {
  LocaliseRequest request;
  request.recording.path = path;
  const Inputs inputs = open_inputs(request);
  const double before_mb = heap_mb();
  Localizer localizer(live_options(inputs.roads, inputs.recording.calibration));
  Warnings warnings;
  double start_ms = 0;
  replay(inputs.recording, localizer, false, warnings,
         {[&](double /*fraction*/) {
            const double spent_ms = cpu_ms() - start_ms;
            fmt::print("{} {}\n", spent_ms, heap_mb() - before_mb);
            return true;
          },
          [&](std::size_t /*index*/, const FrameSample& /*frame*/) { start_ms = cpu_ms(); }});
}

}  // namespace wayfix
