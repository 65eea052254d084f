#include "io/streams/sample_lines.hpp"

#include <algorithm>

#include "core/localizer/validation.hpp"
#include "io/support/text.hpp"

namespace wayfix {
namespace {

// A calendar's time tells its unit by its size.
std::optional<int> exponent_of_date(double time) {
  for (const int exponent : {9, 6, 3, 0}) {
    const double time_ns = time * std::pow(10, exponent);
    if (time_ns > kEraBeginsNs && time_ns < 2.5 * kEraBeginsNs) return exponent;
  }
  return std::nullopt;
}

// The range of a thousand in which the interval must lie: an IMU runs at 2 Hz to 2 kHz, wheels at 0.3 to 300
// Hz.
int exponent_of_interval(double interval, bool is_imu) {
  const double longest_ns = is_imu ? 5e8 : 3e9;
  for (const int exponent : {9, 6, 3}) {
    if (interval * std::pow(10, exponent) <= longest_ns) return exponent;
  }
  return 0;
}

}  // namespace

const char* SampleLines::parse(std::string_view line, Delivery& delivery) {
  if (line.starts_with("\xEF\xBB\xBF")) line.remove_prefix(3);
  std::vector<std::string_view> cells;
  const std::size_t mark = std::min(line.find(';'), line.find('\t'));
  split_cells(trimmed(line),
              mark != std::string_view::npos             ? line[mark]
              : line.find(',') != std::string_view::npos ? ','
                                                         : ' ',
              cells);
  if (cells.size() > 1 && cells.back().empty()) cells.pop_back();
  std::vector<double> numbers;
  for (const std::string_view cell : cells) {
    if (const std::optional<double> number = parse_number(cell)) numbers.push_back(*number);
  }
  const bool is_imu = values_ > 1;
  if (trimmed(line).starts_with('#') || (numbers.empty() && !has_begun_)) return nullptr;
  if (numbers.size() != cells.size() || numbers.size() < values_ || numbers.size() > values_ + 1)
    return is_imu ? "a line must have a time, or none, and then the gyro's and the accelerometer's x, y and z"
                  : "a line must have a time, or none, and then the speed";
  has_begun_ = true;
  const double* values = &numbers[numbers.size() - values_];
  LiveSample reading{SpeedSample{0, values[0]}, numbers.size() > values_};
  if (is_imu) reading.value = ImuSample{0, Eigen::Vector3d(values), Eigen::Vector3d(values + 3)};
  if (!(is_imu ? is_valid(std::get<ImuSample>(reading.value))
               : is_valid(std::get<SpeedSample>(reading.value))))
    return is_imu ? "a value is out of range. Give rad/s and m/s^2" : "the speed is out of range. Give m/s";
  if (reading.is_stamped) return stamp(cells[0], std::move(reading), delivery);
  delivery.readings.push_back(std::move(reading));
  return nullptr;
}

const char* SampleLines::stamp(std::string_view time, LiveSample reading, Delivery& delivery) {
  if (!exponent_ && first_) {
    const double now = parse_number(time).value();
    const double interval = now - parse_number(first_->first).value();
    if (interval > 0) {
      // Nanoseconds since a start two seconds ago have the size of a date in seconds.
      const std::optional<int> of_date = exponent_of_date(now);
      exponent_ = of_date && interval * std::pow(10, *of_date) < kLongestSilenceNs
                      ? *of_date
                      : exponent_of_interval(interval, values_ > 1);
      stamp(first_->first, first_->second, delivery);
    }
  }
  if (!exponent_) {
    first_.emplace(time, std::move(reading));
    return nullptr;
  }
  const std::optional<std::int64_t> time_ns = parse_scaled(time, *exponent_);
  if (!time_ns || !is_valid_time(*time_ns)) return "its time is out of range";
  reading.stamp_ns() = *time_ns;
  delivery.readings.push_back(std::move(reading));
  return nullptr;
}

}  // namespace wayfix
