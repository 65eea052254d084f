#include "pipeline/simulation/town.hpp"

#include <algorithm>
#include <array>
#include <map>

#include "pipeline/simulation/motorway.hpp"
#include "pipeline/simulation/random.hpp"
#include "pipeline/simulation/rough_road.hpp"
#include "pipeline/simulation/worn_road.hpp"

namespace wayfix {
namespace {

// Crossings from -kReach to kReach each way.
constexpr int kReach = 9;
constexpr double kBlockM = 110;
constexpr double kPathStepM = 0.5;
// The tunnel scene goes straight on from this crossing of its route.
constexpr std::size_t kTunnelAfter = 4;

using Crossing = Eigen::Vector2i;

class Town {
 public:
  explicit Town(std::uint64_t seed) {
    Random random(seed, 1);
    for (std::vector<double>& lines : lines_) {
      for (int i = -kReach; i <= kReach; ++i) lines.push_back(i * kBlockM + random.uniform(-25, 25));
    }
    yaw_ = random.uniform(-kPi, kPi);
  }

  // Streets are unevenly spaced and bend gently, so no two blocks are alike.
  [[nodiscard]] Vector2d at(const Crossing& crossing) const {
    const Vector2d plain(lines_[0][crossing.x() + kReach], lines_[1][crossing.y() + kReach]);
    return turned(plain + 18 * Vector2d(std::sin(plain.y() / 260), std::sin(plain.x() / 310)), yaw_);
  }

  [[nodiscard]] std::vector<Road> roads(const LocalFrame& frame, Random& random) const {
    const Vector3d offset = random.normal3(1);
    std::map<std::pair<int, int>, RoadNode> nodes;
    std::vector<Road> roads;
    for (int axis = 0; axis < 2; ++axis) {
      for (int line = -kReach; line <= kReach; ++line) {
        Road& road =
            roads.emplace_back(Road{static_cast<std::int64_t>(roads.size()) + 1, {}, RoadKind::kMain});
        for (int i = -kReach; i <= kReach; ++i) {
          const Crossing crossing = axis == 0 ? Crossing(i, line) : Crossing(line, i);
          const Geodetic place = frame.to_geodetic(Vector3d(at(crossing).x(), at(crossing).y(), 0) + offset +
                                                   random.normal3(0.6));
          const RoadNode node{static_cast<std::int64_t>(nodes.size()) + 1, place.latitude_deg,
                              place.longitude_deg};
          road.nodes.push_back(nodes.try_emplace({crossing.x(), crossing.y()}, node).first->second);
        }
      }
    }
    return roads;
  }

 private:
  std::array<std::vector<double>, 2> lines_;
  double yaw_ = 0;
};

std::vector<Vector2d> wander(const Town& town, Scene scene, std::size_t count, Random& random) {
  constexpr std::size_t kTunnelBlocks = 7;
  Crossing at(scene == Scene::kTunnel ? -4 : 0, 0);
  Crossing heading(1, 0);
  std::vector<Vector2d> corners;
  while (corners.size() < count) {
    corners.push_back(town.at(at));
    const Crossing left(-heading.y(), heading.x());
    const int choice = corners.size() == 1 ? 0 : random.below(4);
    heading = choice < 2 ? heading : choice == 2 ? left : Crossing(-left);
    if (scene == Scene::kTunnel && corners.size() < kTunnelAfter + kTunnelBlocks)
      heading = corners.size() == 2 ? Crossing(0, 1) : Crossing(1, 0);
    if (scene == Scene::kLoop) {  // Five blocks by four.
      const std::size_t block = (corners.size() - 1) % 18;
      heading = block < 5    ? Crossing(1, 0)
                : block < 9  ? Crossing(0, 1)
                : block < 14 ? Crossing(-1, 0)
                             : Crossing(0, -1);
    }
    if ((at + heading).cwiseAbs().maxCoeff() > kReach)
      heading = (at + left).cwiseAbs().maxCoeff() > kReach ? Crossing(-left) : left;
    if ((at + heading).cwiseAbs().maxCoeff() > kReach) heading = -heading;
    at += heading;
  }
  return corners;
}

// In the right-hand lane, with the corners rounded.
std::vector<Vector2d> lane_through(const std::vector<Vector2d>& corners) {
  constexpr double kLaneM = 1.6;
  constexpr double kRoundingM = 4;
  std::array<std::vector<double>, 2> axes;
  for (std::size_t i = 1; i < corners.size(); ++i) {
    const Vector2d span = corners[i] - corners[i - 1];
    const int steps = static_cast<int>(span.norm() / kPathStepM);
    for (int k = 0; k < steps; ++k) {
      for (int axis = 0; axis < 2; ++axis)
        axes[axis].push_back(corners[i - 1][axis] + span[axis] * k / steps);
    }
  }
  const Spline east(axes[0], kPathStepM, kRoundingM);
  const Spline north(axes[1], kPathStepM, kRoundingM);
  const auto centre = [&](double at_m) { return Vector2d(east.at(at_m), north.at(at_m)); };
  std::vector<Vector2d> lane;
  for (std::size_t i = 0; i < axes[0].size(); ++i) {
    const double at_m = static_cast<double>(i) * kPathStepM;
    const Vector2d point = centre(at_m) - left_of((centre(at_m + 1) - centre(at_m - 1)).normalized()) *
                                              (kLaneM + 0.25 * std::sin(at_m / 23));
    if (lane.empty()) lane.push_back(point);
    while ((point - lane.back()).norm() >= kPathStepM)
      lane.emplace_back(lane.back() + (point - lane.back()).normalized() * kPathStepM);
  }
  return lane;
}

// The speed that bends allow at each point, with room to brake for them.
std::vector<double> speed_limits(const std::vector<Vector2d>& lane, double cruise_m_s, std::size_t stop) {
  constexpr double kCorneringMps2 = 2;
  constexpr double kBrakingMps2 = 1.6;
  std::vector<double> limits(lane.size(), cruise_m_s);
  for (std::size_t i = lane.size() - 5; i >= 4; --i) {
    const double curvature =
        std::abs(wrap_angle(angle_of(lane[i + 4] - lane[i]) - angle_of(lane[i] - lane[i - 4]))) /
        (4 * kPathStepM);
    limits[i] = i == stop ? 0
                          : std::min({cruise_m_s, std::sqrt(kCorneringMps2 / (curvature + 1e-9)),
                                      std::sqrt(square(limits[i + 1]) + 2 * kBrakingMps2 * kPathStepM)});
  }
  std::fill_n(limits.begin(), 4, limits[4]);
  return limits;
}

}  // namespace

Route town_route(Scene scene, double duration_s, std::uint64_t seed) {
  constexpr double kStepS = 0.1;
  constexpr double kPullingAwayMps2 = 1.4;
  if (scene == Scene::kRough) return rough_road_route(duration_s, seed);
  if (scene == Scene::kPavement) return worn_road_route(duration_s, seed);
  if (scene == Scene::kMotorway || scene == Scene::kNight) {
    Route route = motorway_route(duration_s, seed);
    route.is_night = scene == Scene::kNight;
    return route;
  }
  Random random(seed, 2);
  const Town town(seed);
  // The middle of the Atlantic, where the made-up streets cover no real ones.
  Route route{{45, -30, 50}, 1'700'000'000'000'000'000};
  route.roads = town.roads(LocalFrame(route.origin), random);
  const std::vector<Vector2d> lane =
      lane_through(wander(town, scene, static_cast<std::size_t>(duration_s / 5) + 15, random));
  const double cruise_m_s = random.uniform(10, 15);
  const auto stop =
      static_cast<std::size_t>(scene == Scene::kTunnel ? 0 : random.uniform(150, 190) / kPathStepM);
  const std::vector<double> limits = speed_limits(lane, cruise_m_s, stop);
  if (scene == Scene::kTunnel) {
    route.tunnel_from_m = kTunnelAfter * kBlockM;
    route.tunnel_to_m = route.tunnel_from_m + 500;
  }
  route.is_loop = scene == Scene::kLoop;
  double wait_s = scene == Scene::kRedLight ? 122 : 4;
  // The street is laid along the path driven, so a drive must not stand throughout.
  const bool starts_standing = random.below(4) == 0 && duration_s >= 5;
  double speed = starts_standing ? 0 : std::min(random.uniform(2, 18), limits[0]);
  double at = 0;
  for (int i = 0; i * kStepS <= duration_s; ++i) {
    const std::size_t index = std::min(static_cast<std::size_t>(at), lane.size() - 2);
    const Vector2d point = lane[index] + (lane[index + 1] - lane[index]) * (at - static_cast<double>(index));
    route.times_s.push_back(i * kStepS);
    route.points.emplace_back(point.x(), point.y(),
                              3 * std::sin(point.x() / 140) + 2 * std::sin(point.y() / 110));
    const bool waits =
        (stop > 0 && index + 1 >= stop && (wait_s -= kStepS) > 0) || (starts_standing && i * kStepS < 3);
    speed = waits ? 0 : std::min(speed + kPullingAwayMps2 * kStepS, std::max(limits[index], 1.0));
    at += speed * kStepS / kPathStepM;
  }
  return route;
}

}  // namespace wayfix
