#pragma once

#include <nlohmann/json_fwd.hpp>
#include <optional>

#include "io/streams/line_parser.hpp"

namespace wayfix {

/// gpsd's JSON reports: TPV, with what SKY and GST add; or IMU and ATT. They are read from their text, since
/// the structs of libgps change with each version, and those of 3.22 have no third axis of the gyro.
class GpsdReports : public LineParser {
 public:
  GpsdReports(std::string name, bool is_for_imu) : LineParser(std::move(name)), is_for_imu_(is_for_imu) {}

 private:
  const char* parse(std::string_view line, Delivery& delivery) override;
  void read_position(const nlohmann::json& report, Delivery& delivery);
  void read_motion(const nlohmann::json& report, Delivery& delivery);

  bool is_for_imu_;
  std::optional<std::int64_t> fix_ns_;
  std::optional<double> dilution_;
  std::optional<int> satellites_;
  /// The receiver's own figure, until a fix has taken it.
  std::optional<double> stated_accuracy_m_;
  /// u-blox's receivers report the accelerometer and the gyro apart.
  std::optional<Eigen::Vector3d> accel_m_s2_;
};

}  // namespace wayfix
