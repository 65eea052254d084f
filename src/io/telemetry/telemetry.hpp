#pragma once

#include <optional>
#include <string>
#include <vector>
#include "io/support/sensor_log.hpp"

// The sensor tracks of a video. What is damaged in them is passed over.

namespace wayfix {

/// A sample of a data track, timed on the video's own clock.
struct DataPacket {
  std::int64_t time_ns = 0;
  std::int64_t duration_ns = 0;
  std::string bytes;
};

/// What an action camera states of its lens.
struct StatedLens {
  bool is_fisheye = false;
  std::optional<double> diagonal_view_deg;
  /// The angle from the axis, as a polynomial from the power 0 on in the distance from the centre over half
  /// the diagonal.
  std::vector<double> angle_polynomial;

  /// One term of a stretch: a factor, and the powers of x and y. Both run from -0.5 to 0.5 across a picture.
  struct Term {
    double factor = 0;
    int x = 0;
    int y = 0;
  };
  /// SuperView stretches the sensor's picture to a wider one. These give the sensor's x and y from the
  /// video's.
  std::vector<Term> unstretched_x;
  std::vector<Term> unstretched_y;
  double unstretched_aspect = 0;
};

struct Telemetry {
  /// On the video's clock.
  SensorLog log;
  /// The UTC at which that clock reads zero, where the satellites told it.
  std::optional<std::int64_t> start_utc_ns;
  /// The fixes' own times are exact, and their tie to the frames is good to about a second.
  bool is_loosely_tied = false;
  /// Of a time-lapse: times on the video's clock, each with the real time since its start. `log` is then on
  /// the latter.
  std::vector<std::pair<std::int64_t, std::int64_t>> real_times_ns;
  bool is_stabilised = false;
  std::optional<double> readout_s;
  StatedLens lens;
  /// It has GPS in a layout that is not known, or enciphered.
  bool is_unread = false;
  /// Of the camera; empty where the data do not say.
  std::string make = {};
  std::string model = {};
};

/// The real time since a video's start, of a time on its clock.
std::int64_t real_time_ns(const Telemetry& telemetry, std::int64_t shown_ns);

/// GoPro's GPMF. `settings` and `flags` are the boxes GPMF and SETT of the MP4's user data. The IMU is given
/// in the axes that GoPro names X, Y and Z, whatever order the camera stored them in.
Telemetry parse_gpmf(const std::vector<DataPacket>& packets, std::string_view settings,
                     std::string_view flags = {});

/// Google's Camera Motion Metadata. The video's date, where it has one, tells which epoch its times count
/// from.
Telemetry parse_camm(const std::vector<DataPacket>& packets,
                     std::optional<std::int64_t> created_ns = std::nullopt);

/// The "freeGPS " blocks of cameras with a Novatek chip.
Telemetry parse_novatek(const std::vector<DataPacket>& blocks);

/// Empty unless they are the blocks of a 70mai, which have no time but their order in a video of this length.
std::optional<Telemetry> parse_70mai_blocks(const std::vector<DataPacket>& blocks, std::int64_t length_ns);

/// NMEA sentences among other text, as in Thinkware's subtitles.
Telemetry parse_nmea_packets(const std::vector<DataPacket>& packets);

/// BlackVue's box of NMEA sentences, each after the camera's time in brackets.
Telemetry parse_blackvue(std::string_view box);

/// Garmin's subtitles, which have no time but the video's date, and the box of records that its later cameras
/// write.
Telemetry parse_garmin(const std::vector<DataPacket>& packets, std::optional<std::int64_t> created_ns);
Telemetry parse_garmin_box(std::string_view box);

/// From fixes on UTC, and for some of them their time less that of the frame beside them.
Telemetry loosely_tied(SensorLog log, std::vector<std::int64_t> starts_ns);

/// Sensor Logger's track of wall-clock times: the UTC at which the video's clock reads zero.
std::optional<std::int64_t> parse_epoch_track(const std::vector<DataPacket>& packets);

}  // namespace wayfix
