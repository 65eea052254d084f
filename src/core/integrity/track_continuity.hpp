#pragma once

#include "wayfix/samples.hpp"

namespace wayfix {

/// Whether `next` lies where a moving vehicle would be one more interval after `before` and `last`, whatever
/// its stamp says. If that says otherwise, the clock has stepped: a vehicle that stops unseen is not found at
/// just that place.
bool follows_at_once(const GnssFix& before, const GnssFix& last, const GnssFix& next);

/// By how much the clock stepped between `last` and `next`, if the track shows that; else 0.
std::int64_t clock_step_ns(const GnssFix& before, const GnssFix& last, const GnssFix& next);

/// Whether the vehicle drove from one fix to the next, however long that took, and did not pause.
bool is_driven_gap(const GnssFix& from, const GnssFix& to);

}  // namespace wayfix
