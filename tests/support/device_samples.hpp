#pragma once

#include <map>
#include <string>
#include <vector>
#include "wayfix/samples.hpp"

// One drive, as each device or program would write it.

namespace wayfix {

/// 2024-05-13T10:00:00Z.
inline constexpr std::int64_t kSampleStartNs = 1'715'594'400'000'000'000;

/// A fix a second, northwards at 11 m/s.
std::vector<GnssFix> sample_drive(int count = 6, Geodetic from = {-34.9, -56.3, 120});

/// By the name of the format.
std::map<std::string, std::string> track_samples(const std::vector<GnssFix>& fixes);

/// The record begins at 16 in some firmware, and at 48 in other.
std::string novatek_block(const GnssFix& fix, std::size_t record_at);
std::string block_of_70mai(const GnssFix& fix);
/// Novatek's records in private packets, to be appended to a video's stream.
std::string transport_stream_sample(const std::vector<GnssFix>& fixes);
std::string rmc_sentence(const GnssFix& fix);
std::string garmin_subtitle(const GnssFix& fix);
std::string blackvue_box(const std::vector<GnssFix>& fixes);

/// With one topic of NavSatFix, or of GPSFix.
std::string ros1_bag_sample(const std::vector<GnssFix>& fixes, bool is_gps_fix = false);
std::string mcap_sample(const std::vector<GnssFix>& fixes);

}  // namespace wayfix
