#include "pipeline/simulation/rough_road.hpp"

#include <fmt/format.h>

#include "pipeline/simulation/random.hpp"

namespace wayfix {
namespace {

struct RoughRoadParameters {
  /// Each has a roughness of its own.
  double section_m = 100;
  /// Of the profile's samples.
  double step_m = 0.05;
  /// The heights are a random walk, whose spectrum is that of ISO 8608. A walk of this size, in m per square
  /// root of a metre, gives an IRI of about 2.
  double smoothest_walk = 1.5e-3;
  /// And this one of about 7.
  double roughest_walk = 5e-3;
  /// Longer waves are the landscape's.
  double longest_wave_m = 30;
  /// The share of the variance that both wheel tracks have in common.
  double shared = 0.7;
  /// Holes are up to twice this far apart.
  double between_holes_m = 230;
  /// A hole is this long, under one wheel track.
  double hole_m = 1;
  /// And this deep.
  double hole_depth_m = 0.13;
  /// Each of the four speeds is held for this long.
  double speed_s = 30;
  /// The next is reached at this rate.
  double acceleration_m_s2 = 1;
};

constexpr RoughRoadParameters kRoughRoad;

Surfacing surfacing_of(double length_m, std::uint64_t seed) {
  const RoughRoadParameters& model = kRoughRoad;
  Random random(seed, 31);
  Surfacing surface;
  surface.holes_m.push_back(model.between_holes_m / 2);
  while (surface.holes_m.back() < length_m)
    surface.holes_m.push_back(surface.holes_m.back() + model.between_holes_m * random.uniform(1, 2));
  Vector2d heights_m = Vector2d::Zero();
  double walk = 0;
  std::size_t hole = 0;
  for (int i = 0; i * model.step_m <= length_m; ++i) {
    const double at_m = i * model.step_m;
    if (i % std::lround(model.section_m / model.step_m) == 0)
      walk = model.smoothest_walk * std::pow(model.roughest_walk / model.smoothest_walk, random.uniform());
    if (at_m > surface.holes_m[hole] + model.hole_m) ++hole;
    const double common = random.normal(std::sqrt(model.shared));
    const double into_hole = (at_m - surface.holes_m[hole]) / model.hole_m;
    for (int side = 0; side < 2; ++side) {
      heights_m[side] +=
          walk * std::sqrt(model.step_m) * (common + random.normal(std::sqrt(1 - model.shared))) -
          heights_m[side] * model.step_m / model.longest_wave_m;
      const bool is_in_hole = std::abs(into_hole) < 0.5 && static_cast<int>(hole % 2) == side;
      surface.tracks[side].distances_m.push_back(at_m);
      surface.tracks[side].heights_m.push_back(
          heights_m[side] - (is_in_hole ? model.hole_depth_m * square(std::cos(kPi * into_hole)) : 0));
    }
  }
  surface.holes_m.pop_back();
  return surface;
}

}  // namespace

Route rough_road_route(double duration_s, std::uint64_t seed, std::optional<double> speed_m_s) {
  constexpr double kStepS = 0.1;
  constexpr double kHalfLaneM = 1.75;
  constexpr std::array kSpeedsKmH{30.0, 50.0, 70.0, 90.0};
  Route route{{47.5, 9.5, 400}, 1'700'000'000'000'000'000};
  double speed = speed_m_s.value_or(kSpeedsKmH[0] / 3.6);
  double at_m = 0;
  for (int i = 0; i * kStepS <= duration_s; ++i) {
    route.times_s.push_back(i * kStepS);
    route.points.emplace_back(at_m, 0, 0);
    const double wanted = speed_m_s.value_or(
        kSpeedsKmH.at(static_cast<std::size_t>(i * kStepS / kRoughRoad.speed_s) % kSpeedsKmH.size()) / 3.6);
    speed += std::clamp(wanted - speed, -kRoughRoad.acceleration_m_s2 * kStepS,
                        kRoughRoad.acceleration_m_s2 * kStepS);
    at_m += speed * kStepS;
  }
  route.surfacing = surfacing_of(at_m, seed);
  const LocalFrame frame(route.origin);
  Road& road = route.roads.emplace_back(Road{1});
  for (int node = -1; (node - 1) * kRoughRoad.section_m < at_m; ++node) {
    const Geodetic place = frame.to_geodetic({node * kRoughRoad.section_m, kHalfLaneM, 0});
    road.nodes.push_back({node + 2, place.latitude_deg, place.longitude_deg});
  }
  return route;
}

// Each corner is a quarter car that is firmer than the IRI's, as a van is.
std::array<Spline, 3> ride_on_springs(const Surfacing& surface, const Drive& drive) {
  constexpr QuarterCar kCorner{85, 6.5, 560, 0.12};
  constexpr double kStepS = 0.002;
  constexpr double kWheelbaseM = 2.7;
  constexpr double kTrackM = 1.5;
  std::array<QuarterCar::State, 4> corners;
  corners.fill(QuarterCar::State::Zero());
  std::array<std::vector<double>, 3> motion;
  for (int i = 0; i * kStepS <= drive.duration_s(); ++i) {
    // Rear left, rear right, front left, front right.
    const Eigen::Vector4d heights_m(corners[0][0], corners[1][0], corners[2][0], corners[3][0]);
    motion[0].push_back(heights_m.head<2>().mean());
    motion[1].push_back(heights_m.dot(Eigen::Vector4d(1, -1, 1, -1)) / (2 * kTrackM));
    motion[2].push_back(heights_m.dot(Eigen::Vector4d(1, 1, -1, -1)) / (2 * kWheelbaseM));
    const double from_m = drive.driven_m(i * kStepS) - Drive::windscreen().x();
    const double to_m = drive.driven_m((i + 1) * kStepS) - Drive::windscreen().x();
    for (std::size_t k = 0; k < corners.size(); ++k) {
      const RoadProfile& track = surface.tracks.at(k % 2);
      const double ahead_m = k < 2 ? 0 : kWheelbaseM;
      corners[k] = kCorner.advanced(corners[k], track.height_at(from_m + ahead_m),
                                    track.height_at(to_m + ahead_m), kStepS);
    }
  }
  return {Spline(motion[0], kStepS, kStepS / 2), Spline(motion[1], kStepS, kStepS / 2),
          Spline(motion[2], kStepS, kStepS / 2)};
}

std::string true_iri_csv(const Route& route) {
  const std::vector<double> left = iri_of(route.surfacing.value().tracks[0], kRoughRoad.section_m);
  const std::vector<double> right = iri_of(route.surfacing.value().tracks[1], kRoughRoad.section_m);
  const LocalFrame frame(route.origin);
  std::string text = "from_latitude,from_longitude,to_latitude,to_longitude,iri\n";
  for (std::size_t i = 0; i < left.size(); ++i) {
    for (const std::size_t end : {i, i + 1}) {
      const Geodetic place = frame.to_geodetic({static_cast<double>(end) * kRoughRoad.section_m, 0, 0});
      text += fmt::format("{:.7f},{:.7f},", place.latitude_deg, place.longitude_deg);
    }
    text += fmt::format("{:.3f}\n", (left[i] + right[i]) / 2);
  }
  return text;
}

}  // namespace wayfix
