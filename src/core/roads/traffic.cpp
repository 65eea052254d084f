#include "core/roads/traffic.hpp"

#include "core/geometry/units.hpp"

namespace wayfix {
namespace {

// A motorway's speed is kept for minutes. In town it lasts from one light to the next, and the mean counts
// the stops.
constexpr Traffic kMotorwayTraffic{24, 7, 200};
constexpr Traffic kMainRoadTraffic{11, 7, 40};
constexpr Traffic kStreetTraffic{7, 5, 20};
constexpr Traffic kServiceRoadTraffic{3, 3, 20};
// A main road in a tunnel has no lights and no parking.
constexpr Traffic kTunnelTraffic{16, 6, 200};

}  // namespace

Travel Traffic::over(double duration_s) const {
  const double lost = -std::expm1(-duration_s / memory_s);
  const double kept = 1 - lost;
  Travel travel;
  travel.jacobian << 1, memory_s * lost, 0, kept;
  travel.offset << mean_m_s * (duration_s - memory_s * lost), mean_m_s * lost;
  travel.noise << memory_s * (2 * duration_s - memory_s * lost * (2 + lost)), memory_s * square(lost),
      memory_s * square(lost), 1 - square(kept);
  travel.noise *= square(sigma_m_s);
  return travel;
}

Traffic traffic_on(const RoadSegment& segment) {
  switch (segment.carriageway.kind) {
    case RoadKind::kMotorway:
      return kMotorwayTraffic;
    case RoadKind::kMain:
      return segment.tunnel ? kTunnelTraffic : kMainRoadTraffic;
    case RoadKind::kStreet:
      return kStreetTraffic;
    case RoadKind::kService:
      break;
  }
  return kServiceRoadTraffic;
}

}  // namespace wayfix
