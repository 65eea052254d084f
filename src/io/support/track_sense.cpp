#include "io/support/track_sense.hpp"

#include <algorithm>

#include "core/geometry/earth.hpp"

namespace wayfix {

const char* why_no_vehicle_drove(const std::vector<GnssFix>& fixes) {
  // There is only sea this near to latitude and longitude zero.
  constexpr double kSeaDeg = 1;
  // Faster than any airliner, whose flights are left out later with their own finding.
  constexpr double kWildMps = 700;
  // A receiver's scatter can make shorter steps of any speed.
  constexpr double kScatterM = 100;
  if (!fixes.empty() && std::ranges::all_of(fixes, [](const GnssFix& fix) {
        return std::hypot(fix.position.latitude_deg, fix.position.longitude_deg) < kSeaDeg;
      }))
    return "the track lies at latitude and longitude zero";
  std::size_t leaps = 0;
  for (std::size_t i = 1; i < fixes.size(); ++i) {
    const double step_m = enu_offset(fixes[i - 1].position, fixes[i].position).head<2>().norm();
    leaps +=
        step_m > kScatterM + kWildMps * to_seconds(fixes[i].timestamp_ns - fixes[i - 1].timestamp_ns) ? 1 : 0;
  }
  return leaps > 3 && 2 * leaps > fixes.size() ? "the track leaps by kilometres, as no vehicle does"
                                               : nullptr;
}

}  // namespace wayfix
