#pragma once

namespace wayfix {

/// Whether traffic keeps left there, by coarse outlines. They are wrong near some borders, so this is only a
/// prior.
bool keeps_left(double latitude_deg, double longitude_deg);

}  // namespace wayfix
