#include "pipeline/simulation/motorway.hpp"

#include <algorithm>

#include "pipeline/simulation/random.hpp"

namespace wayfix {
namespace {

constexpr double kMotorwayStepS = 0.1;
constexpr int kStepsPerNode = 20;
constexpr double kLaneChangeS = 5;

// Chooses the lane, counted from 0 at the right.
class MotorwayDriver {
 public:
  explicit MotorwayDriver(Random& random)
      : random_(random),
        lane_(random.below(kMotorwayLanes)),
        next_lane_(lane_),
        change_s_(random.uniform(4, 12)) {}

  double left_m(double time_s, double driven_m) {
    if (exit_ && driven_m > exit_->from_m + Exit::kLengthM) {
      exit_.reset();
      change_s_ = time_s + 3;
    }
    if (exit_) return exit_->left_m(driven_m);
    if (time_s > change_s_ + kLaneChangeS) {
      lane_ = next_lane_;
      change_s_ = time_s + random_.uniform(8, 25);
    }
    if (time_s >= change_s_ && next_lane_ == lane_) next_lane_ = lane_ == 1 ? 2 * random_.below(2) : 1;
    const double share = (1 - std::cos(kPi * std::max(0.0, time_s - change_s_) / kLaneChangeS)) / 2;
    return kMotorwayLaneM * (lane_ + share * (next_lane_ - lane_));
  }

  void meet(const Exit& exit) {
    if (lane_ == 0 && next_lane_ == 0 && random_.below(3) > 0) exit_ = exit;
  }

 private:
  Random& random_;
  int lane_;
  int next_lane_;
  double change_s_;
  std::optional<Exit> exit_;
};

}  // namespace

Route motorway_route(double duration_s, std::uint64_t seed) {
  constexpr double kTightestBendM = 900;
  constexpr double kMapOffsetM = 1.5;
  constexpr double kFirstExitM = 700;
  constexpr double kExitEveryM = 1600;
  constexpr std::int64_t kRampNodes = 1'000'000'000;
  Random random(seed, 12);
  Random ramp_errors(seed, 13);
  Route route{{45, -30, 50}, 1'700'000'000'000'000'000};
  const LocalFrame frame(route.origin);
  const auto mapped = [&](std::int64_t way_id, RoadKind kind, int lanes) {
    return Road{way_id, {}, kind, true, false, 0, static_cast<std::uint8_t>(seed % 2 * lanes)};
  };
  route.roads.push_back(mapped(1, RoadKind::kMotorway, kMotorwayLanes));
  const Vector3d map_offset = random.normal3(kMapOffsetM);
  const double cruise_m_s = random.uniform(24, 36);
  const double phase = random.uniform(-kPi, kPi);
  double heading = random.uniform(-kPi, kPi);
  MotorwayDriver driver(random);
  Vector3d at = Vector3d::Zero();
  double driven_m = 0;
  bool is_beside_ramp = false;
  // The road goes on beyond the drive's end.
  for (int i = 0; i * kMotorwayStepS <= duration_s + 10; ++i) {
    const double time_s = i * kMotorwayStepS;
    const double left_m = driver.left_m(time_s, driven_m) + 0.2 * std::sin(time_s / 2.3);
    if (time_s <= duration_s) {
      route.times_s.push_back(time_s);
      route.points.push_back(at);
      route.left_m.push_back(left_m);
    }
    const Vector2d ahead = unit_at(heading);
    const auto node_at = [&](std::int64_t id, double aside_m, Random& errors) {
      const Vector2d point = at.head<2>() + left_of(ahead) * aside_m;
      const Geodetic place =
          frame.to_geodetic(Vector3d(point.x(), point.y(), 0) + map_offset + errors.normal3(0.4));
      return RoadNode{id, place.latitude_deg, place.longitude_deg};
    };
    if (i % kStepsPerNode == 0) {
      const RoadNode node = node_at(i + 1, kMotorwayLaneM * (kMotorwayLanes - 1) / 2, random);
      route.roads.front().nodes.push_back(node);
      if (is_beside_ramp) {
        is_beside_ramp = route.ramp_left_m(driven_m) < 0;
        route.roads.back().nodes.push_back(
            is_beside_ramp ? node_at(kRampNodes + i, route.ramp_left_m(driven_m), ramp_errors) : node);
      } else if (driven_m > kFirstExitM + kExitEveryM * static_cast<double>(route.exits.size())) {
        driver.meet(route.exits.emplace_back(Exit{driven_m}));
        route.roads.emplace_back(mapped(std::ssize(route.roads) + 1, RoadKind::kMain, 1)).nodes = {node};
        is_beside_ramp = true;
      }
    }
    const double step_m = (cruise_m_s + 3 * std::sin(time_s / 7 + phase)) * kMotorwayStepS;
    driven_m += step_m;
    at += step_m * Vector3d(ahead.x(), ahead.y(), 0.02 * std::sin(time_s / 11 + phase));
    heading += step_m / kTightestBendM * std::sin(time_s / 9 + 2 * phase);
  }
  std::erase_if(route.roads, [](const Road& road) { return road.nodes.size() < 2; });
  return route;
}

Material motorway_paint(double driven_m, std::uint64_t seed) {
  constexpr double kSoundM = 500;
  constexpr double kStretchM = 128;
  if (driven_m < kSoundM) return Material::kMotorway;
  const int tenth = Random(seed, 500 + static_cast<std::uint64_t>(driven_m / kStretchM)).below(10);
  return tenth == 0 ? Material::kBareMotorway : tenth <= 2 ? Material::kWornMotorway : Material::kMotorway;
}

std::pair<int, int> true_lane(const Drive& drive, double time_s) {
  const int from_right = static_cast<int>(std::lround(drive.left_m(time_s) / kMotorwayLaneM));
  return from_right < 0 ? std::pair(1, 1) : std::pair(kMotorwayLanes - from_right, kMotorwayLanes);
}

}  // namespace wayfix
