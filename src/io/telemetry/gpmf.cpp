#include <fmt/format.h>
#include <map>
#include "core/geometry/statistics.hpp"
#include "core/geometry/units.hpp"
#include "core/localizer/validation.hpp"
#include "io/support/fix_quality.hpp"
#include "io/support/text.hpp"
#include "io/support/time_order.hpp"
#include "io/telemetry/gpmf_entries.hpp"

namespace wayfix {
namespace {

// One stream's part of one packet.
struct GpmfBlock {
  GpmfEntries entries;
  std::vector<std::vector<double>> rows;
  double start_s = 0;
  double period_s = 0;
  /// The camera's own stamp of the first row.
  std::optional<double> stamp_s;

  [[nodiscard]] std::int64_t time_ns(std::size_t row) const {
    return to_nanoseconds(start_s + static_cast<double>(row) * period_s);
  }
};
using GpmfStreams = std::map<std::string_view, std::vector<GpmfBlock>>;

void add_stream(const GpmfEntries& stream, const DataPacket& packet, GpmfStreams& streams) {
  static const std::map<std::string_view, std::size_t> widths{
      {"ACCL", 3}, {"GYRO", 3}, {"GPS5", 5}, {"GPS9", 9}, {"SHUT", 1}, {"IORI", 4}, {"SROT", 1}};
  const std::vector<double> divisors = gpmf_numbers(stream, "SCAL");
  for (const auto& [key, width] : widths) {
    const std::vector<double> numbers = gpmf_numbers(stream, key);
    if (numbers.size() < width) continue;
    GpmfBlock block{stream, std::vector<std::vector<double>>(numbers.size() / width),
                    to_seconds(packet.time_ns)};
    for (std::size_t i = 0; i < block.rows.size() * width; ++i)
      block.rows[i / width].push_back(numbers[i] /
                                      (divisors.empty() ? 1 : divisors[i % width % divisors.size()]));
    block.period_s = to_seconds(packet.duration_ns) / static_cast<double>(block.rows.size());
    if (const auto stamp_us = gpmf_number(stream, "STMP")) block.stamp_s = *stamp_us * 1e-6;
    streams[key].push_back(std::move(block));
  }
}

// A packet holds whatever had arrived when it was written, so its bounds jitter by a sample or two. The
// camera's stamps are exact; without them, a sensor's even rate is.
void refine_times(std::vector<GpmfBlock>& blocks, std::optional<double> stamp_at_zero_s) {
  constexpr double kLargestJitterS = 0.25;
  if (blocks.size() < 3) return;
  Eigen::MatrixX2d counts(blocks.size(), 2);
  Eigen::VectorXd starts(blocks.size());
  for (Eigen::Index i = 0; i < starts.size(); ++i) {
    counts.row(i) << 1, i == 0 ? 0 : counts(i - 1, 1) + static_cast<double>(blocks[i - 1].rows.size());
    starts[i] = blocks[i].start_s;
  }
  Eigen::VectorXd refined =
      counts * (Eigen::Matrix2d(counts.transpose() * counts).inverse() * (counts.transpose() * starts));
  for (Eigen::Index i = 0; stamp_at_zero_s && i < starts.size(); ++i) {
    if (blocks[i].stamp_s) refined[i] = blocks[i].stamp_s.value_or(0) - *stamp_at_zero_s;
  }
  if (!((refined - starts).cwiseAbs().array() < kLargestJitterS).all()) return;
  for (Eigen::Index i = 0; i < starts.size(); ++i) {
    const Eigen::Index from = std::min(i, starts.size() - 2);
    blocks[i].start_s = refined[i];
    blocks[i].period_s = (refined[from + 1] - refined[from]) / static_cast<double>(blocks[from].rows.size());
  }
}

// ORIN names the axis of each stored channel, in lower case where it is negated. Cameras before the HERO7
// do not state it.
std::vector<AxesSample> gpmf_axes(const std::vector<GpmfBlock>& blocks, std::string_view device) {
  const auto is = [&](const char* name) { return lower_case(device).find(name) != std::string::npos; };
  std::vector<AxesSample> samples;
  for (const GpmfBlock& block : blocks) {
    std::string_view order = gpmf_text(block.entries, "ORIN");
    if (order.size() != 3 || order.find_first_not_of("XYZxyz") != std::string_view::npos)
      order = is("hero6") ? "YxZ" : is("fusion") ? "yXZ" : "ZXY";
    for (std::size_t i = 0; i < block.rows.size(); ++i) {
      AxesSample& sample = samples.emplace_back(AxesSample{block.time_ns(i)});
      for (std::size_t k = 0; k < 3; ++k)
        sample.value[order[k] < 'a' ? order[k] - 'X' : order[k] - 'x'] =
            block.rows[i][k] * (order[k] < 'a' ? 1 : -1);
    }
  }
  Warnings unheard;
  put_in_order(samples, {}, unheard);
  return samples;
}

// GPS5: latitude, longitude, altitude, ground speed, speed. GPS9 adds: days since 2000, seconds of the day,
// dilution of precision, kind of fix; GPS5 has those once a block.
std::optional<std::int64_t> gpmf_utc_ns(const GpmfBlock& block, std::size_t index) {
  constexpr double kYear2000S = 946684800;
  if (const std::vector<double>& row = block.rows[index]; row.size() == 9) {
    const double seconds = kYear2000S + row[5] * 86400 + row[6];
    return seconds > kYear2000S && seconds < 4e9 ? std::optional(to_nanoseconds(seconds)) : std::nullopt;
  }
  const std::string_view u = gpmf_text(block.entries, "GPSU");
  if (u.size() < 12 || index > 0) return std::nullopt;
  return parse_date_time(fmt::format("20{}-{}-{}T{}:{}:{}", u.substr(0, 2), u.substr(2, 2), u.substr(4, 2),
                                     u.substr(6, 2), u.substr(8, 2), u.substr(10)));
}

bool has_gpmf_fix(const GpmfBlock& block, std::size_t index) {
  const std::vector<double>& row = block.rows[index];
  return (row.size() == 9 ? row[8] : gpmf_number(block.entries, "GPSF").value_or(3)) >= 2;
}

void add_gpmf_fixes(const std::vector<GpmfBlock>& blocks, Telemetry& telemetry) {
  constexpr double kUselessDilution = 20;
  std::vector<std::int64_t> starts_ns;
  for (const GpmfBlock& block : blocks) {
    for (std::size_t i = 0; i < block.rows.size(); ++i) {
      const std::vector<double>& row = block.rows[i];
      const double quality = row.size() == 9 ? row[8] : gpmf_number(block.entries, "GPSF").value_or(3);
      const double dilution = row.size() == 9 ? row[7] : gpmf_number(block.entries, "GPSP").value_or(0) / 100;
      const GnssFix fix{block.time_ns(i), {row[0], row[1], row[2]},
                        quality > 2,      accuracy_of_dilution(dilution),
                        std::nullopt,     row[3]};
      if (!has_gpmf_fix(block, i) || dilution > kUselessDilution || !is_valid(fix) || is_no_fix(fix.position))
        continue;
      telemetry.log.gnss.push_back(fix);
      telemetry.log.is_above_ellipsoid = gpmf_text(block.entries, "GPSA") != "MSLV";
      if (const auto utc_ns = gpmf_utc_ns(block, i)) starts_ns.push_back(*utc_ns - fix.timestamp_ns);
    }
  }
  Warnings unheard;
  put_in_order(telemetry.log.gnss, {}, unheard);
  std::sort(starts_ns.begin(), starts_ns.end());
  if (!starts_ns.empty()) telemetry.start_utc_ns = starts_ns[starts_ns.size() / 2];
}

// In a time-lapse or a TimeWarp the satellites' clock runs faster than the video's, and unevenly.
void follow_real_time(const std::vector<GpmfBlock>& blocks, Telemetry& telemetry) {
  constexpr double kLeastSpeedUp = 1.5;
  constexpr double kLeastGainS = 5;
  std::vector<std::pair<std::int64_t, std::int64_t>> times_ns;
  for (const GpmfBlock& block : blocks) {
    const auto utc_ns = has_gpmf_fix(block, 0) ? gpmf_utc_ns(block, 0) : std::nullopt;
    if (utc_ns &&
        (times_ns.empty() || (*utc_ns > times_ns.back().second && block.time_ns(0) > times_ns.back().first)))
      times_ns.emplace_back(block.time_ns(0), *utc_ns);
  }
  std::vector<double> speed_ups;
  for (std::size_t i = 1; i < times_ns.size(); ++i)
    speed_ups.push_back(to_seconds(times_ns[i].second - times_ns[i - 1].second) /
                        to_seconds(times_ns[i].first - times_ns[i - 1].first));
  if (speed_ups.size() < 2 || median(speed_ups) < kLeastSpeedUp || median(speed_ups) > 1e5 ||
      to_seconds(times_ns.back().second - times_ns.front().second) < kLeastGainS)
    return;
  const std::int64_t start_ns =
      times_ns[0].second -
      to_nanoseconds(std::clamp(to_seconds(times_ns[0].first) * median(speed_ups), 0.0, 1e7));
  for (auto& [shown_ns, real_ns] : times_ns) real_ns -= start_ns;
  telemetry.start_utc_ns = start_ns;
  telemetry.real_times_ns = std::move(times_ns);
  for (GnssFix& fix : telemetry.log.gnss) fix.timestamp_ns = real_time_ns(telemetry, fix.timestamp_ns);
  Warnings unheard;
  put_in_order(telemetry.log.gnss, {}, unheard);
  // One sample a frame tells nothing of what lies between.
  telemetry.log.imu.clear();
}

}  // namespace

std::int64_t real_time_ns(const Telemetry& telemetry, std::int64_t shown_ns) {
  constexpr double kLongestS = 1e8;
  const auto& times = telemetry.real_times_ns;
  if (times.size() < 2) return shown_ns;
  const auto after = std::partition_point(times.begin() + 1, times.end() - 1,
                                          [&](const auto& pair) { return pair.first < shown_ns; });
  const auto before = after - 1;
  const double share = to_seconds(shown_ns - before->first) / to_seconds(after->first - before->first);
  return before->second + to_nanoseconds(std::clamp(share * to_seconds(after->second - before->second),
                                                    -kLongestS, kLongestS));
}

Telemetry parse_gpmf(const std::vector<DataPacket>& packets, std::string_view settings,
                     std::string_view flags) {
  Telemetry telemetry;
  read_gpmf_settings(settings, flags, telemetry);
  GpmfStreams streams;
  std::string_view device_name;
  for (const DataPacket& packet : packets) {
    // The first device is the camera; others are accessories, in axes of their own.
    const GpmfEntries devices = gpmf_entries(packet.bytes);
    if (!devices.contains("DEVC")) continue;
    const GpmfEntries device = gpmf_entries(devices.lower_bound("DEVC")->second.data);
    device_name = gpmf_text(device, "DVNM");
    for (auto [at, end] = device.equal_range("STRM"); at != end; ++at)
      add_stream(gpmf_entries(at->second.data), packet, streams);
  }
  // The shutter has a row for each frame, so its first stamp is the video's start.
  std::optional<double> stamp_at_zero_s;
  if (const auto& shutter = streams["SHUT"]; !shutter.empty() && shutter[0].stamp_s)
    stamp_at_zero_s = shutter[0].stamp_s.value_or(0) - shutter[0].start_s;
  for (auto& [key, blocks] : streams) refine_times(blocks, stamp_at_zero_s);

  telemetry.log.imu =
      join_imu(gpmf_axes(streams["GYRO"], device_name), gpmf_axes(streams["ACCL"], device_name));
  const std::vector<GpmfBlock>& fixes = streams[streams["GPS9"].empty() ? "GPS5" : "GPS9"];
  telemetry.make = "GoPro";
  telemetry.model = device_name;
  add_gpmf_fixes(fixes, telemetry);
  follow_real_time(fixes, telemetry);
  if (!streams["SROT"].empty()) telemetry.readout_s = streams["SROT"][0].rows[0][0] / 1000;
  // An image that turns against the body is being stabilised.
  for (const GpmfBlock& block : streams["IORI"]) {
    const Eigen::Vector4d first(streams["IORI"][0].rows[0].data());
    if ((Eigen::Vector4d(block.rows.back().data()) - first).norm() > 1e-3) telemetry.is_stabilised = true;
  }
  return telemetry;
}

}  // namespace wayfix
