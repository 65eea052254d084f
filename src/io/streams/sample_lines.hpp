#pragma once

#include <optional>

#include "io/streams/line_parser.hpp"

namespace wayfix {

/// An IMU's or the wheels' samples as lines of numbers, with or without a time before them:
///
///     [time] gyro_x gyro_y gyro_z accel_x accel_y accel_z        in rad/s and m/s²
///     [time] speed                                               in m/s
///
/// Commas, semicolons or blanks part them, and a header is passed over. The time may count from anywhere. Its
/// unit, from seconds to nanoseconds, is the one that gives the first interval a sensor's size.
class SampleLines : public LineParser {
 public:
  SampleLines(std::string name, bool is_imu) : LineParser(std::move(name)), values_(is_imu ? 6 : 1) {}

 private:
  const char* parse(std::string_view line, Delivery& delivery) override;
  const char* stamp(std::string_view time, LiveSample reading, Delivery& delivery);

  std::size_t values_;
  bool has_begun_ = false;
  /// The power of ten from the time's unit to nanoseconds. Until it is known, the first sample waits.
  std::optional<int> exponent_;
  std::optional<std::pair<std::string, LiveSample>> first_;
};

}  // namespace wayfix
