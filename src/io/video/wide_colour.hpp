#pragma once

#include <cstdint>
#include <span>

namespace wayfix {

/// How a video's values stand to light, by ITU-R BT.2100.
enum class Transfer : std::uint8_t { kGamma, kPerceptual, kHybridLog };

/// From red, green and blue of 16 bits in BT.2020's primaries to 8 bits in sRGB's. HDR's reference white
/// stays near white, and what is brighter is pressed into the rest.
void to_srgb(std::span<const std::uint16_t> wide, Transfer transfer, std::span<std::uint8_t> srgb);

}  // namespace wayfix
