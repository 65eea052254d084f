#pragma once

#include "io/support/input_error.hpp"
#include "io/telemetry/telemetry.hpp"

namespace wayfix {

/// The private packets of an MPEG transport stream that no table announces, as dashcams write their GPS: one
/// a second, up to 512 bytes of each. Each comes after 16 zeros, so that it is laid out as a Novatek block
/// is.
std::vector<DataPacket> read_private_packets(const Path& file);

}  // namespace wayfix
