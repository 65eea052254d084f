#include "pipeline/live/delay_meter.hpp"

#include <numeric>
#include <opencv2/imgproc.hpp>

#include "core/geometry/units.hpp"

namespace wayfix {
namespace {

struct DelayParameters {
  /// A few corners in a town.
  std::int64_t window_ns = 180'000'000'000;
  /// A measurement takes a few milliseconds.
  std::int64_t every_ns = 10'000'000'000;
  /// Samples are thinned to this interval, which is below that of the manoeuvres' channels.
  std::int64_t interval_ns = 60'000'000;
  /// Delays are sought so many steps to each side. The Localizer takes no sample that is 2 s late.
  int steps = 15;
  double step_s = 0.1;
  /// The log-odds by which a fit must beat chance, as for a recording's clocks.
  double decisive = 15;
  /// The evidence must fall on both sides of its peak as fast as for this standard deviation.
  double widest_sigma_s = 0.15;
  /// The odometry learns a smaller shift between the camera and the IMU by itself, and finer.
  std::int64_t least_camera_change_ns = 100'000'000;
  /// A thumbnail's side. A fast turn moves it by 4 pixels from one frame to the next.
  int side_px = 96;
};
constexpr DelayParameters kDelay;

template <class Sample>
void keep_recent(std::vector<Sample>& samples, const Sample& sample) {
  // A clock that steps back makes the history worthless.
  if (!samples.empty() && sample.timestamp_ns < samples.back().timestamp_ns - kDelay.every_ns)
    samples.clear();
  if (!samples.empty() && sample.timestamp_ns - samples.back().timestamp_ns < kDelay.interval_ns / 2) return;
  samples.push_back(sample);
  if (samples.front().timestamp_ns < sample.timestamp_ns - kDelay.window_ns - kDelay.every_ns)
    std::erase_if(samples, [&](const Sample& old) {
      return old.timestamp_ns < sample.timestamp_ns - kDelay.window_ns;
    });
}

// A parabola through the peak of the evidence gives its place, and by its curvature its variance.
std::optional<std::int64_t> delay_of(const std::vector<Manoeuvre>& manoeuvres,
                                     std::span<const Channel> channels) {
  constexpr int kFlank = 2;
  std::vector<double> evidence;
  for (int i = -kDelay.steps; i <= kDelay.steps; ++i) {
    double& sum = evidence.emplace_back();
    for (const Channel& channel : channels)
      sum += fit_channel(manoeuvres, channel, to_nanoseconds(i * kDelay.step_s)).evidence;
  }
  const auto peak = std::max_element(evidence.begin(), evidence.end());
  if (*peak < kDelay.decisive || peak - evidence.begin() < kFlank || evidence.end() - peak <= kFlank)
    return std::nullopt;
  const double flank_s = kFlank * kDelay.step_s;
  const double curvature = (2 * peak[0] - peak[-kFlank] - peak[kFlank]) / square(flank_s);
  if (curvature < 1 / square(kDelay.widest_sigma_s)) return std::nullopt;
  return to_nanoseconds(static_cast<double>(peak - evidence.begin() - kDelay.steps) * kDelay.step_s +
                        (peak[kFlank] - peak[-kFlank]) / (2 * flank_s) / curvature);
}

}  // namespace

void DelayMeter::add(const TimedReading& timed) {
  const LiveSample& reading = timed.reading;
  const std::int64_t time_ns = reading.stamp_ns() - timed.delay_ns;
  if (const auto* fix = std::get_if<GnssFix>(&reading.value)) {
    keep_recent(fixes_, *fix);
    if (!measured_ns_ || std::abs(time_ns - *measured_ns_) > kDelay.every_ns) measure(time_ns);
  }
  if (timed.sensor == kSpeedSensor)
    keep_recent(speeds_, {time_ns, std::get<SpeedSample>(reading.value).speed_m_s});
  if (timed.sensor == kCameraSensor) add_frame(time_ns, std::get<Snapshot>(reading.value).images->front());
  if (timed.sensor != kImuSensor) return;
  const auto& sample = std::get<ImuSample>(reading.value);
  if (imu_count_++ == 0 || time_ns < imu_sum_.timestamp_ns) {
    imu_sum_ = {time_ns};
    imu_count_ = 1;
  }
  imu_sum_.gyro_rad_s += sample.gyro_rad_s;
  imu_sum_.accel_m_s2 += sample.accel_m_s2;
  if (time_ns - imu_sum_.timestamp_ns < kDelay.interval_ns) return;
  keep_recent(imu_, {std::midpoint(imu_sum_.timestamp_ns, time_ns), imu_sum_.gyro_rad_s / imu_count_,
                     imu_sum_.accel_m_s2 / imu_count_});
  imu_count_ = 0;
}

// The middle of the picture is far away, so it shifts with the turn and hardly with the travel.
void DelayMeter::add_frame(std::int64_t time_ns, const Image& image) {
  if (!thumbnail_.empty() && std::abs(time_ns - thumbnail_ns_) < kDelay.interval_ns) return;
  if (std::min(image.width, image.height) < kDelay.side_px) return;
  const cv::Mat whole(image.height, image.width, CV_8U, const_cast<std::uint8_t*>(image.pixels.data()));
  cv::Mat thumbnail;
  cv::resize(whole(cv::Rect(image.width / 4, image.height / 8, image.width / 2, image.height / 2)), thumbnail,
             {kDelay.side_px, kDelay.side_px}, 0, 0, cv::INTER_AREA);
  thumbnail.convertTo(thumbnail, CV_32F, 1, -cv::mean(thumbnail)[0]);
  cv::Mat window;
  cv::createHanningWindow(window, thumbnail.size(), CV_32F);
  thumbnail = thumbnail.mul(window);
  if (!thumbnail_.empty() && time_ns > thumbnail_ns_) {
    const cv::Point2d shift = cv::phaseCorrelate(thumbnail_, thumbnail);
    if (std::hypot(shift.x, shift.y) < kDelay.side_px / 4.0)
      keep_recent(pans_, {std::midpoint(thumbnail_ns_, time_ns),
                          Eigen::Vector3d(shift.x, 0, 0) / to_seconds(time_ns - thumbnail_ns_)});
  }
  thumbnail_ = thumbnail;
  thumbnail_ns_ = time_ns;
}

// Most of a delay is the receiver's, so the others follow the IMU's until they have shown their own.
void DelayMeter::measure(std::int64_t now_ns) {
  measured_ns_ = now_ns;
  if (imu_.empty() && speeds_.empty() && pans_.empty()) return;
  const std::vector<Manoeuvre> manoeuvres = manoeuvres_of(fixes_);
  const std::vector<Channel> of_imu = channels_of(imu_);
  // An antenna ahead of the rear axle turns 0.4 s before the vehicle does in a town. The sideways force has
  // no such lead.
  std::optional<std::int64_t> imu_ns = delay_of(manoeuvres, std::span(of_imu).last(1));
  if (!imu_ns) imu_ns = delay_of(manoeuvres, of_imu);
  const std::int64_t change_ns = imu_ns.value_or(delays_[kImuSensor]) - delays_[kImuSensor];
  for (const Sensor sensor : {kImuSensor, kSpeedSensor, kCameraSensor}) delays_[sensor] += change_ns;
  delays_[kSpeedSensor] = delay_of(manoeuvres, channels_of(speeds_)).value_or(delays_[kSpeedSensor]);

  const std::vector<Channel> of_camera = channels_of(pans_);
  const std::optional<std::int64_t> camera_ns = delay_of(manoeuvres, std::span(of_camera).first(1));
  if (!camera_ns) return;
  if (imu_.empty()) delays_[kCameraSensor] = *camera_ns;
  // The gyro's turns meet the same errors of the fixes as the camera's, which so cancel.
  if (const std::optional<std::int64_t> gyro_ns = delay_of(manoeuvres, std::span(of_imu).first(1))) {
    const std::int64_t found_ns = delays_[kImuSensor] + *camera_ns - *gyro_ns;
    if (std::abs(found_ns - delays_[kCameraSensor]) > kDelay.least_camera_change_ns)
      delays_[kCameraSensor] = found_ns;
  }
}

}  // namespace wayfix
