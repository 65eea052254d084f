#pragma once

#include "core/integrity/findings.hpp"
#include "io/recordings/recording.hpp"

namespace wayfix {

/// Leaves out the fixes that go on faster than any road vehicle, as in a flight, with a finding. Throws
/// InputError if no other is left.
void leave_out_flights(Recording& recording);

/// Takes the samples out of the middle of each long stay, which makes it a pause. Returns those middles. A
/// recording with frames or poses is left whole, since each of those gets an estimate.
std::vector<TimeSpan> pause_long_stays(Recording& recording);

/// Throws InputError if the recording is too long for one run, its pauses aside.
void refuse_overlong(const Recording& recording);

}  // namespace wayfix
