// Prints the kilometres, the CPU milliseconds per kilometre and the peak heap in MB of the live path over a
// simulated drive of the given seconds.
#include <fmt/format.h>
#include <malloc.h>

#include <algorithm>
#include <ctime>

#include "roads/tiles.hpp"
#include "simulation/sensors.hpp"
#include "simulation/town.hpp"
#include "wayfix/localizer.hpp"

namespace {

double heap_mb() {
  const struct mallinfo2 heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd) / 1e6;
}

}  // namespace

int main(int argc, char** argv) {
  using namespace wayfix;
  const Route route = town_route(Scene::kTown, argc > 1 ? std::strtod(argv[1], nullptr) : 470, 1);
  const Drive drive(route);
  const Carried body{route, drive, {Quaterniond::Identity(), Drive::windscreen()}};
  const std::vector<ImuSample> imu = simulate_imu(body, 100, 1);
  const std::vector<GnssFix> fixes = simulate_gnss(body, false, 1);
  LocalizerOptions options;
  options.roads = std::make_shared<TiledRoads>(route.roads);
  options.keep_history = false;
  options.fusion_thread = false;

  const double before_mb = heap_mb();
  const std::clock_t start = std::clock();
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
  fmt::print("{} {} {}\n", km, 1000 * static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC / km,
             peak_mb);
}
