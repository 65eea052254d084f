#include "core/geometry/earth.hpp"

#include <gtest/gtest.h>

#ifndef WAYFIX_CROSS_TESTS
#include <GeographicLib/LocalCartesian.hpp>
#endif

#include "support/properties.hpp"

namespace wayfix {
namespace {

// Half of them lie at the date line.
Geodetic any_place() {
  return {any_number(-80, 80), any_integer(0, 1) == 0 ? any_number(-180, 180) : 179.9999, 0};
}

#ifndef WAYFIX_CROSS_TESTS
TEST(Earth, LocalFrameAgreesWithGeographicLib) {
  for_all([] {
    const Geodetic origin = any_place();
    const Vector3d local = any_vector(5e4);
    Geodetic expected;
    GeographicLib::LocalCartesian(origin.latitude_deg, origin.longitude_deg)
        .Reverse(local.x(), local.y(), local.z(), expected.latitude_deg, expected.longitude_deg,
                 expected.altitude_m);
    const LocalFrame frame(origin);
    return (frame.to_local(expected) - local).norm() < 1e-6 &&
           enu_offset(frame.to_geodetic(local), expected).norm() < 1e-4;
  });
}
#endif

TEST(Earth, SmallMovesAreExactAndReversible) {
  for_all([] {
    const Geodetic from = any_place();
    const Vector3d step = any_vector(20);
    const Geodetic to = moved(from, step);
    return (enu_offset(from, to) - step).norm() < 1e-6 &&
           (LocalFrame(from).to_local(to) - step).norm() < 1e-3 && std::abs(to.longitude_deg) <= 180;
  });
}

TEST(Earth, TransportKeepsADirectionFixedInSpace) {
  for_all([] {
    const Geodetic from = any_place();
    const Vector3d step = any_vector(100);
    const Vector3d direction = any_vector(1);
    const LocalFrame here(from);
    const LocalFrame there(here.to_geodetic(step));
    const Vector3d expected = there.to_local(here.to_geodetic(step + 1000 * direction)) / 1000;
    return (exp_rotation(frame_transport(from, step)) * direction - expected).norm() < 1e-6;
  });
}

}  // namespace
}  // namespace wayfix
