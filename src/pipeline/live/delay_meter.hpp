#pragma once

#include <opencv2/core.hpp>

#include "io/recordings/manoeuvres.hpp"
#include "pipeline/live/timeline.hpp"

namespace wayfix {

/// Learns how much later or sooner each sensor's samples arrive than the fixes, which arrival alone cannot
/// show. It matches the turns and the changes of speed of the last minutes, as the clocks of a recording are
/// matched.
class DelayMeter {
 public:
  explicit DelayMeter(const Delays& known) : delays_(known) {}

  void add(const TimedReading& timed);
  [[nodiscard]] const Delays& delays() const { return delays_; }

 private:
  void add_frame(std::int64_t time_ns, const Image& image);
  void measure(std::int64_t now_ns);

  Delays delays_;
  /// All on the lead's clock, without the delays.
  std::vector<GnssFix> fixes_;
  std::vector<ImuSample> imu_;
  std::vector<SpeedSample> speeds_;
  /// The picture's shift, in place of a gyro.
  std::vector<ImuSample> pans_;
  /// The IMU's samples since the last one that was kept.
  ImuSample imu_sum_;
  int imu_count_ = 0;
  cv::Mat thumbnail_;
  std::int64_t thumbnail_ns_ = 0;
  std::optional<std::int64_t> measured_ns_;
};

}  // namespace wayfix
