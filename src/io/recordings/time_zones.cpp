#include "io/recordings/time_zones.hpp"

#include <fmt/format.h>
#include "core/geometry/units.hpp"
#include "io/support/written_time.hpp"

namespace wayfix {
namespace {

// A picture is on the track if a fix is within a minute of it.
std::size_t count_on_track(const std::vector<FrameEntry>& frames, const std::vector<GnssFix>& track,
                           std::int64_t zone_ns) {
  constexpr std::int64_t kNearNs = 60'000'000'000;
  return std::count_if(frames.begin(), frames.end(), [&](const FrameEntry& frame) {
    const std::int64_t time_ns = frame.timestamp_ns - zone_ns;
    const auto next = std::partition_point(
        track.begin(), track.end(), [&](const GnssFix& fix) { return fix.timestamp_ns < time_ns - kNearNs; });
    return next != track.end() && next->timestamp_ns <= time_ns + kNearNs;
  });
}

}  // namespace

std::vector<std::int64_t> fitting_zones_ns(const std::vector<FrameEntry>& frames,
                                           const std::vector<GnssFix>& track) {
  // The zones that are no whole hours, each with the longitudes between which it is kept.
  constexpr std::array<std::array<double, 3>, 9> kOddZones{{{-3.5, -60, -52},
                                                            {-2.5, -60, -52},
                                                            {3.5, 44, 64},
                                                            {4.5, 44, 75},
                                                            {5.5, 68, 98},
                                                            {5.75, 80, 89},
                                                            {6.5, 92, 102},
                                                            {9.5, 129, 142},
                                                            {10.5, 129, 160}}};
  constexpr double kNearlyAll = 0.9;
  const double longitude = track[0].position.longitude_deg;
  std::vector<double> zones_h{0};
  for (int hours = -12; hours <= 14; ++hours) {
    if (hours != 0) zones_h.push_back(hours);
  }
  for (const auto& [hours, west, east] : kOddZones) {
    if (longitude > west && longitude < east) zones_h.push_back(hours);
  }
  std::vector<std::size_t> counts;
  counts.reserve(zones_h.size());
  for (const double hours : zones_h)
    counts.push_back(count_on_track(frames, track, to_nanoseconds(hours * 3600)));
  const auto most = static_cast<double>(*std::max_element(counts.begin(), counts.end()));
  std::vector<std::int64_t> fitting;
  std::vector<std::int64_t> likely;
  for (std::size_t i = 0; i < zones_h.size(); ++i) {
    if (counts[i] == 0 || static_cast<double>(counts[i]) < kNearlyAll * most) continue;

    fitting.push_back(to_nanoseconds(zones_h[i] * 3600));
    if (i == 0 || is_zone_near(fitting.back(), longitude)) likely.push_back(fitting.back());
  }
  return likely.empty() ? fitting : likely;
}

std::string zone_name(std::int64_t zone_ns) {
  const std::int64_t minutes = std::abs(zone_ns) / 60'000'000'000;
  if (minutes == 0) return "UTC";
  return fmt::format("UTC{}{}{}", zone_ns < 0 ? '-' : '+', minutes / 60,
                     minutes % 60 == 0 ? "" : fmt::format(":{}", minutes % 60));
}

}  // namespace wayfix
