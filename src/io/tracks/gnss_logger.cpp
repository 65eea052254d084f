#include "io/tracks/track_readers.hpp"

#include <fmt/format.h>
#include <map>
#include "core/localizer/validation.hpp"
#include "io/support/fix_quality.hpp"
#include "io/support/text.hpp"
#include "io/support/time_order.hpp"

namespace wayfix {
namespace {

class GnssLoggerRows {
 public:
  /// False for a row of a kind in use that cannot be read.
  bool add(std::string_view line) {
    line = trimmed(line);
    const bool is_header = line.starts_with('#');
    split_cells(line.substr(is_header ? 1 : 0), ',', cells_);
    const std::string kind = lower_case(cells_[0]);
    if (is_header && kind == "fix") {
      for (std::size_t i = 0; i < cells_.size(); ++i) {
        if (lower_case(cells_[i]).starts_with("verticalaccuracy")) vertical_column_ = i;
        if (lower_case(cells_[i]).starts_with("speedaccuracy")) speed_accuracy_column_ = i;
        if (lower_case(cells_[i]).starts_with("elapsedrealtime")) elapsed_column_ = i;
      }
    }
    if (is_header) return true;
    has_raw_ = has_raw_ || kind == "raw";
    if (kind == "fix") return add_fix();
    const std::string sensor = kind.starts_with("uncal") ? kind.substr(5) : kind;
    return (sensor != "accel" && sensor != "gyro" && sensor != "mag") || add_axes(kind);
  }

  SensorLog finish(const Path& file, Warnings& warnings) {
    const auto sensor = [&](const std::string& name) {
      std::vector<AxesSample> samples = std::move(axes_[axes_[name].empty() ? "uncal" + name : name]);
      put_in_order(samples, file, warnings);
      return samples;
    };
    const std::vector<AxesSample> gyro = sensor("gyro");
    SensorLog log{join_imu(gyro, sensor("accel")), {}, {}};
    log.magnetometer = as_magnetometer(sensor("mag"));
    // The fused provider has been smoothed with the same sensors, and the network's is tens of metres off.
    std::size_t most = 1;
    std::vector<GnssFix> chosen;
    for (const auto& [name, fixes] : providers_)
      most = std::max(most, name == "nlp" || name == "network" ? 0 : fixes.size());
    // The sensors count from the boot. The UTC beside them is the phone's, which may be seconds off the
    // satellites'.
    std::vector<std::int64_t>* boots_ns = &boot_times_ns_[""];
    for (const char* name : {"gps", "gnss", "flp", "fused", "nlp", "network"}) {
      if (2 * providers_[name].size() < most) continue;
      if (!boot_times_ns_[name].empty()) boots_ns = &boot_times_ns_[name];
      chosen = std::move(providers_[name]);
      break;
    }
    std::sort(boots_ns->begin(), boots_ns->end());
    if (!boots_ns->empty()) log.shift((*boots_ns)[boots_ns->size() / 2]);
    log.gnss = std::move(chosen);
    log.is_above_ellipsoid = true;
    put_in_order(log.gnss, file, warnings);
    if (log.gnss.empty() && has_raw_) {
      const InputError raw_alone(
          file, 0, "the log has raw measurements and no fixes, and wayfix does not solve pseudoranges",
          "Switch Location on in GnssLogger, or solve the log with RTKLIB and give its .pos");
      if (log.imu.empty()) throw InputError(raw_alone);
      warnings.emplace_back(raw_alone.what());
    }
    return log;
  }

 private:
  // Every version writes: provider, latitude, longitude, altitude, speed, accuracy, then the bearing (since
  // version 2) and the time.
  bool add_fix() {
    if (cells_.size() < 8) return false;
    const std::size_t time_column = cells_.size() == 8 ? 7 : 8;
    for (std::size_t i = 2; i <= time_column; ++i) {
      if (!cells_[i].empty() && !number(i)) return false;
    }
    const std::optional<std::int64_t> time_ns = parse_scaled(cells_[time_column], 6);
    if (!time_ns || *time_ns < kEraBeginsNs || !number(2) || !number(3)) return false;
    const GnssFix fix{*time_ns,
                      {number(2).value_or(0), number(3).value_or(0), number(4).value_or(0)},
                      number(4).has_value(),
                      if_above(number(6), 0),
                      if_above(number(vertical_column_), 0),
                      if_stated(number(5)),
                      time_column == 8 ? if_above(number(7), 0) : std::nullopt,
                      FixType::kUnknown,
                      std::nullopt,
                      if_above(number(speed_accuracy_column_), 0)};
    if (is_valid(fix)) providers_[lower_case(cells_[1])].push_back(fix);
    const auto elapsed_ns =
        elapsed_column_ < cells_.size() ? parse_scaled(cells_[elapsed_column_], 0) : std::nullopt;
    if (elapsed_ns > 0) boot_times_ns_[lower_case(cells_[1])].push_back(*time_ns - elapsed_ns.value_or(0));
    return is_valid(fix);
  }

  bool add_axes(const std::string& kind) {
    if (cells_.size() < 6 || !number(3) || !number(4) || !number(5)) return false;
    const std::int64_t utc_ns = parse_scaled(cells_[1], 6).value_or(-1);
    const std::int64_t elapsed_ns = parse_scaled(cells_[2], 0).value_or(-1);
    if (utc_ns < 0 || elapsed_ns < 0) return false;
    const auto vector = [&](std::size_t i) {
      return Eigen::Vector3d(number(i).value_or(0), number(i + 1).value_or(0), number(i + 2).value_or(0));
    };
    axes_[kind].push_back({elapsed_ns, vector(3) - vector(6)});  // Less the bias, where it is stated.
    boot_times_ns_[""].push_back(utc_ns - elapsed_ns);
    return true;
  }

  [[nodiscard]] std::optional<double> number(std::size_t index) const {
    return index < cells_.size() ? parse_number(cells_[index]) : std::nullopt;
  }

  std::vector<std::string_view> cells_;
  std::size_t vertical_column_ = std::string::npos;
  std::size_t speed_accuracy_column_ = std::string::npos;
  std::map<std::string, std::vector<GnssFix>> providers_;
  std::map<std::string, std::vector<AxesSample>> axes_;
  std::size_t elapsed_column_ = std::string::npos;
  /// When the phone booted: by each provider, and by its own clock.
  std::map<std::string, std::vector<std::int64_t>> boot_times_ns_;
  bool has_raw_ = false;
};

}  // namespace

SensorLog read_gnss_logger(const Path& file, Warnings& warnings) {
  const std::string text = read_text(file);
  const std::vector<std::string_view> lines = split_lines(text);
  GnssLoggerRows rows;
  std::vector<std::size_t> damaged;
  for (std::size_t i = 0; i < lines.size(); ++i) {
    if (rows.add(lines[i])) continue;
    if (i + 1 == lines.size() && !ends_a_line(text)) {
      warnings.note_cut(file, i + 1);
    } else {
      damaged.push_back(i + 1);
    }
  }
  if (!damaged.empty())
    warnings.push_back(fmt::format("{}:{}: a row with a damaged number was left out ({} in all).",
                                   file.string(), damaged.front(), damaged.size()));
  return rows.finish(file, warnings);
}

}  // namespace wayfix
