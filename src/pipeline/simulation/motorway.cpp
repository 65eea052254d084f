#include "pipeline/simulation/motorway.hpp"

#include "pipeline/simulation/random.hpp"

namespace wayfix {

Route motorway_route(double duration_s, std::uint64_t seed) {
  constexpr double kStepS = 0.1;
  constexpr int kStepsPerNode = 20;
  constexpr double kChangeS = 5;
  constexpr double kTightestBendM = 900;
  constexpr double kMapOffsetM = 1.5;
  Random random(seed, 12);
  Route route{{45, -30, 50}, 1'700'000'000'000'000'000};
  const LocalFrame frame(route.origin);
  Road& road = route.roads.emplace_back(Road{1, {}, RoadKind::kMotorway, true});
  const Vector3d map_offset = random.normal3(kMapOffsetM);
  const double cruise_m_s = random.uniform(24, 36);
  const double phase = random.uniform(-kPi, kPi);
  double heading = random.uniform(-kPi, kPi);
  int lane = random.below(kMotorwayLanes);
  int next_lane = lane;
  double change_s = random.uniform(4, 12);
  Vector3d at = Vector3d::Zero();
  // The road goes on beyond the drive's end.
  for (int i = 0; i * kStepS <= duration_s + 10; ++i) {
    const double time_s = i * kStepS;
    if (time_s > change_s + kChangeS) {
      lane = next_lane;
      change_s = time_s + random.uniform(8, 25);
    }
    if (time_s >= change_s && next_lane == lane) next_lane = lane == 1 ? 2 * random.below(2) : 1;
    const double share = (1 - std::cos(kPi * std::max(0.0, time_s - change_s) / kChangeS)) / 2;
    if (time_s <= duration_s) {
      route.times_s.push_back(time_s);
      route.points.push_back(at);
      route.left_m.push_back(kMotorwayLaneM * std::lerp(lane, next_lane, share) +
                             0.2 * std::sin(time_s / 2.3));
    }
    const Vector2d ahead = unit_at(heading);
    if (i % kStepsPerNode == 0) {
      const Vector2d middle = at.head<2>() + left_of(ahead) * kMotorwayLaneM * (kMotorwayLanes - 1) / 2;
      const Geodetic place =
          frame.to_geodetic(Vector3d(middle.x(), middle.y(), 0) + map_offset + random.normal3(0.4));
      road.nodes.push_back({i + 1, place.latitude_deg, place.longitude_deg});
    }
    const double step_m = (cruise_m_s + 3 * std::sin(time_s / 7 + phase)) * kStepS;
    at += step_m * Vector3d(ahead.x(), ahead.y(), 0.02 * std::sin(time_s / 11 + phase));
    heading += step_m / kTightestBendM * std::sin(time_s / 9 + 2 * phase);
  }
  return route;
}

}  // namespace wayfix
