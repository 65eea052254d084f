#include <array>
#include "core/geometry/units.hpp"
#include "core/localizer/validation.hpp"
#include "io/support/fix_quality.hpp"
#include "io/support/table.hpp"
#include "io/support/time_order.hpp"
#include "io/tracks/sensor_logger_streams.hpp"
#include "io/tracks/track_readers.hpp"

// Two apps write one wide table, and repeat each sensor's last value in every row.

namespace wayfix {
namespace {

// One sensor's three columns.
class WideAxes {
 public:
  WideAxes(const Table& table, const std::string& prefix, double factor = 1)
      : columns_{table.column({prefix + "x"}), table.column({prefix + "y"}), table.column({prefix + "z"})},
        factor_(factor) {}

  [[nodiscard]] bool is_there() const { return columns_[0].has_value(); }

  void read(const Table& table, std::optional<std::int64_t> time_ns) {
    const auto x = table.optional_number(columns_[0]);
    const auto y = table.optional_number(columns_[1]);
    const auto z = table.optional_number(columns_[2]);
    if (x && y && z && time_ns && (samples.empty() || *time_ns > samples.back().timestamp_ns))
      samples.push_back({*time_ns, factor_ * Eigen::Vector3d(*x, *y, *z)});
  }

  std::vector<AxesSample> samples;

 private:
  std::array<std::optional<std::size_t>, 3> columns_;
  double factor_;
};

// Both name the location's columns alike.
class WideFixes {
 public:
  explicit WideFixes(const Table& table)
      : columns_{table.column({"locationlatitude"}),
                 table.column({"locationlongitude"}),
                 table.column({"locationaltitude"}),
                 table.column({"locationhorizontalaccuracy", "locationaccuracy"}),
                 table.column({"locationverticalaccuracy"}),
                 table.column({"locationspeed"}),
                 table.column({"locationcourse", "locationorientation"})} {}

  [[nodiscard]] std::optional<GnssFix> read(const Table& table, std::int64_t time_ns, double to_m_s) const {
    const auto number = [&](std::size_t i) { return table.optional_number(columns_[i]); };
    GnssFix fix{time_ns,
                {number(0).value_or(0), number(1).value_or(0), number(2).value_or(0)},
                number(2).has_value(),
                if_above(number(3), 0),
                if_above(number(4), 0),
                if_stated(number(5)),
                if_stated(number(6))};
    if (fix.speed_m_s) *fix.speed_m_s *= to_m_s;
    if (!is_valid(fix)) table.fail("a value of the location is out of range", "Correct the row or remove it");
    return is_no_fix(fix.position) ? std::nullopt : std::optional(fix);
  }

 private:
  std::array<std::optional<std::size_t>, 7> columns_;
};

// Bounded, so that it can be shifted.
std::optional<std::int64_t> elapsed_ns(const Table& table, std::optional<std::size_t> column, int exponent) {
  const std::optional<std::int64_t> time_ns =
      column ? parse_scaled(table.cell(*column), exponent) : std::nullopt;
  return time_ns >= 0 && time_ns < 2 * kEraBeginsNs ? time_ns : std::nullopt;
}

}  // namespace

SensorLog read_androsensor(const Path& file, Warnings& warnings) {
  constexpr std::int64_t kStandingRepeatsNs = 1'000'000'000;
  Table table(file, warnings);
  const auto since_start = table.column({"timesincestartinms"});
  const auto date = table.column({"yyyymoddhhmisssss"});
  WideAxes accel(table, "accelerometer");
  WideAxes gyro(table, "gyroscope");
  WideAxes field(table, "magneticfield");
  const WideFixes fixes(table);
  std::vector<GnssFix> track;
  std::optional<std::int64_t> start_ns;
  table.for_each_row(warnings, [&] {
    const std::optional<std::int64_t> time_ns = elapsed_ns(table, since_start, 6);
    if (!time_ns) table.fail("the row has no time since the start", "Correct the row or remove it");
    if (std::string text(date && !start_ns ? table.cell(*date) : ""); text.size() > 19) {
      text[19] = '.';  // Its milliseconds follow a colon.
      if (const auto dated_ns = parse_date_time(text)) start_ns = *dated_ns - *time_ns;
    }
    for (WideAxes* axes : {&accel, &gyro, &field}) axes->read(table, time_ns);
    const std::optional<GnssFix> fix = fixes.read(table, *time_ns, 1 / 3.6);
    if (!fix) return;
    const bool has_moved = track.empty() ||
                           fix->position.latitude_deg != track.back().position.latitude_deg ||
                           fix->position.longitude_deg != track.back().position.longitude_deg;
    if (has_moved || (fix->speed_m_s == 0 && *time_ns - track.back().timestamp_ns >= kStandingRepeatsNs))
      track.push_back(*fix);
  });
  put_in_order(track, file, warnings);
  SensorLog log{join_imu(gyro.samples, accel.samples), std::move(track), as_magnetometer(field.samples),
                true};
  log.shift(start_ns.value_or(0));
  if (start_ns)
    warnings.push_back(file.string() +
                       ": AndroSensor writes local time without its zone, and the outputs call that UTC.");
  return log;
}

// An iPhone reports the opposite of the specific force, in g. Each sensor has its own stamp, from the boot.
SensorLog read_ios_sensorlog(const Path& file, Warnings& warnings) {
  Table table(file, warnings);
  WideAxes accel(table, "accelerometeracceleration", -kStandardGravity);
  const bool has_raw_gyro = WideAxes(table, "gyrorotation").is_there();
  WideAxes gyro(table, has_raw_gyro ? "gyrorotation" : "motionrotationrate");
  WideAxes field(table, "magnetometer");
  const std::array stamps{
      table.column({"accelerometertimestampsincereboot"}),
      table.column({has_raw_gyro ? "gyrotimestampsincereboot" : "motiontimestampsincereboot"}),
      table.column({"magnetometertimestampsincereboot"})};
  const auto logged = table.column({"loggingtime"});
  const auto fixed = table.column({"locationtimestampsince1970"});
  const WideFixes fixes(table);
  std::vector<GnssFix> track;
  std::vector<std::int64_t> boots_ns;
  table.for_each_row(warnings, [&] {
    const std::optional<std::int64_t> accel_ns = elapsed_ns(table, stamps[0], 9);
    accel.read(table, accel_ns);
    gyro.read(table, elapsed_ns(table, stamps[1], 9));
    field.read(table, elapsed_ns(table, stamps[2], 9));
    const auto logged_ns = logged ? parse_date_time(table.cell(*logged)) : std::nullopt;
    if (logged_ns && accel_ns > 0) boots_ns.push_back(*logged_ns - accel_ns.value_or(0));
    const std::int64_t fixed_ns = elapsed_ns(table, fixed, 9).value_or(0);
    if (fixed_ns <= (track.empty() ? 0 : track.back().timestamp_ns)) return;
    if (const std::optional<GnssFix> fix = fixes.read(table, fixed_ns, 1)) track.push_back(*fix);
  });
  SensorLog log{join_imu(gyro.samples, accel.samples), {}, as_magnetometer(field.samples)};
  // A row is written some time after its samples, so the least delays tell most.
  std::sort(boots_ns.begin(), boots_ns.end());
  if (!boots_ns.empty()) log.shift(boots_ns[boots_ns.size() / 10]);
  log.gnss = std::move(track);
  return log;
}

}  // namespace wayfix
