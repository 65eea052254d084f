#include "pipeline/condition/quarter_car.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace wayfix {
namespace {

/// As the standard sets them.
struct IriStandard {
  /// 80 km/h.
  double speed_m_s = 80 / 3.6;
  /// The tyre bridges what is shorter, so the profile is a mean over this length, at steps of it.
  double footprint_m = 0.25;
  /// The car starts with the mean slope of this first stretch.
  double lead_in_m = 11;
};

constexpr IriStandard kIri;

// The mean of the samples within half a footprint, or with none between its ends the height itself.
double height_under_tyre(const RoadProfile& profile, double at_m) {
  const std::vector<double>& distances = profile.distances_m;
  const auto first = std::ranges::lower_bound(distances, at_m - kIri.footprint_m / 2) - distances.begin();
  const auto end = std::ranges::lower_bound(distances, at_m + kIri.footprint_m / 2) - distances.begin();
  if (end - first < 2) return profile.height_at(at_m);
  double sum = 0;
  for (auto i = first; i < end; ++i) sum += profile.heights_m[i];
  return sum / static_cast<double>(end - first);
}

}  // namespace

// By Runge and Kutta's method, in steps that are short beside the wheel's period of 0.1 s.
QuarterCar::State QuarterCar::advanced(State state, double from_height_m, double to_height_m,
                                       double duration_s) const {
  constexpr double kLongestStepS = 0.003;
  const auto rate = [&](const State& at, double share) {
    const double suspension = spring_per_s2 * (at[2] - at[0]) + damper_per_s * (at[3] - at[1]);
    const double tyre = tyre_per_s2 * (std::lerp(from_height_m, to_height_m, share) - at[2]);
    return State(at[1], suspension, at[3], (tyre - suspension) / wheel_mass);
  };
  const double steps = std::ceil(duration_s / kLongestStepS);
  const double dt = duration_s / steps;
  for (int i = 0; i < steps; ++i) {
    const State a = rate(state, i / steps);
    const State b = rate(state + a * dt / 2, (i + 0.5) / steps);
    const State c = rate(state + b * dt / 2, (i + 0.5) / steps);
    const State d = rate(state + c * dt, (i + 1) / steps);
    state += (a + 2 * b + 2 * c + d) * dt / 6;
  }
  return state;
}

double RoadProfile::height_at(double distance_m) const {
  const auto after = std::lower_bound(distances_m.begin() + 1, distances_m.end() - 1, distance_m);
  const auto i = after - distances_m.begin();
  return std::lerp(heights_m[i - 1], heights_m[i],
                   std::clamp((distance_m - after[-1]) / (*after - after[-1]), 0.0, 1.0));
}

std::vector<double> iri_of(const RoadProfile& profile, double section_m) {
  if (profile.distances_m.size() < 2) return {};
  const double start_m = profile.distances_m.front();
  const auto steps = static_cast<int>(std::lround(section_m / kIri.footprint_m));
  double height_m = height_under_tyre(profile, start_m);
  const double rate_m_s =
      kIri.speed_m_s * (height_under_tyre(profile, start_m + kIri.lead_in_m) - height_m) / kIri.lead_in_m;
  QuarterCar::State state(height_m, rate_m_s, height_m, rate_m_s);
  std::vector<double> indices(
      static_cast<std::size_t>((profile.distances_m.back() - start_m) / section_m + 1e-6));
  int step = 0;
  for (double& index : indices) {
    for (const int end = step + steps; step < end;) {
      const double next_m = height_under_tyre(profile, start_m + ++step * kIri.footprint_m);
      state = QuarterCar().advanced(state, std::exchange(height_m, next_m), next_m,
                                    kIri.footprint_m / kIri.speed_m_s);
      index += 1000 * std::abs(state[1] - state[3]) / kIri.speed_m_s / steps;
    }
  }
  return indices;
}

}  // namespace wayfix
