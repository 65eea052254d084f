#pragma once

#include "pipeline/simulation/drive.hpp"

namespace wayfix {

/// A straight street whose sections of 100 m are from new to worn out, with a hole every few hundred metres.
/// The vehicle drives at 30, 50, 70 and 90 km/h in turn, or at one given speed.
Route rough_road_route(double duration_s, std::uint64_t seed, std::optional<double> speed_m_s = std::nullopt);

/// The heave, roll and pitch of a car's body on its four springs, over time, as it rides a route's surface.
std::array<Spline, 3> ride_on_springs(const Surfacing& surface, const Drive& drive);

/// Its sections with the mean IRI of both wheel tracks, as `--iri` reads them.
std::string true_iri_csv(const Route& route);

}  // namespace wayfix
