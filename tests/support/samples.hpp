#pragma once

#include <map>
#include <string>
#include <vector>
#include "io/telemetry/telemetry.hpp"
#include "support/files.hpp"

// Files as devices write them, made up here from their documentation.

namespace wayfix {

std::string nmea_sentence(const std::string& body);
std::string nmea_sample();
std::string gpx_sample();
std::string gnss_logger_sample();

/// One second of a GoPro's telemetry, from 2020-01-01 12:00:00 on: at rest, Z up, turning about X, and at
/// latitude 48 + 0.0001 * second.
std::string gpmf_packet(int second, bool with_gps9, int fix = 3);
std::string gpmf_settings(bool is_stabilised);
/// Of a SuperView lens whose angle is 1.2 times the distance from the centre over half the diagonal.
std::string gpmf_lens_settings();
/// A gyro, an accelerometer and a fix in one packet.
std::string camm_packet(double gps_time_s, double latitude_deg);
std::string mp4_box(const std::string& name, const std::string& content);

/// Texts by their names in a folder.
using FolderSample = std::map<std::string, std::string>;
FolderSample sensor_logger_sample(bool is_ios, bool is_standardised);
FolderSample mars_sample();
/// It is paused for a minute after its first second.
FolderSample phyphox_sample();
/// One image that sees one point.
FolderSample colmap_sample(bool is_binary);
void write_zip(const Path& file, const FolderSample& entries);

/// Copies a video's pictures into `out`, with these packets as a data track of the given kind.
void add_data_track(const Path& video, const std::string& kind, const std::vector<DataPacket>& packets,
                    const Path& out);

}  // namespace wayfix
