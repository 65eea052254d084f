#pragma once

namespace wayfix {

/// A place on Earth, in WGS 84.
struct Geodetic {
  double latitude_deg = 0;
  double longitude_deg = 0;
  double altitude_m = 0;
};

}  // namespace wayfix
