#include "io/tracks/sensor_tables.hpp"

#include <array>

#include "core/geometry/units.hpp"
#include "core/localizer/validation.hpp"
#include "io/support/fix_quality.hpp"
#include "io/support/table.hpp"
#include "io/support/time_order.hpp"

namespace wayfix {
namespace {

using Axes = std::array<std::size_t, 3>;

// Three columns named by one of the prefixes and x, y, z; else the three from `first` on.
Axes axes_of(const Table& table, std::initializer_list<std::string> prefixes, std::size_t first) {
  for (const std::string& prefix : prefixes) {
    const auto x = table.column({prefix + "x"});
    const auto y = table.column({prefix + "y"});
    const auto z = table.column({prefix + "z"});
    if (x && y && z) return {*x, *y, *z};
  }
  return {table.after_time(first), table.after_time(first + 1), table.after_time(first + 2)};
}

Eigen::Vector3d vector_at(const Table& table, const Axes& axes) {
  return {table.number(axes[0]), table.number(axes[1]), table.number(axes[2])};
}

// The factor from a column's stated unit to metres per second.
double speed_factor(const Table& table, std::optional<std::size_t> column) {
  const std::string unit = column ? table.unit(*column) : "";
  if (unit == "km/h" || unit == "kmh" || unit == "kph") return 1 / 3.6;
  if (unit == "mph") return 0.44704;
  return unit == "kn" || unit == "knots" ? kKnot : 1;
}

template <class Sample, class ReadRow>
std::vector<Sample> read_rows(Table& table, Warnings& warnings, const char* units, ReadRow read_row) {
  std::vector<Sample> samples;
  samples.reserve(table.rows());
  while (table.next()) {
    const std::optional<Sample> sample = read_row();
    if (!sample) continue;
    if (!is_valid(*sample))
      table.fail("a value is out of range",
                 std::string("Check the order of the columns and the units: ") + units);
    samples.push_back(*sample);
  }
  if constexpr (std::is_same_v<Sample, ImuSample>)
    refuse_rounded_times(samples, table.file(),
                         [](const Sample& a, const Sample& b) { return a.accel_m_s2 != b.accel_m_s2; });
  put_in_order(samples, table.file(), warnings);
  return samples;
}

}  // namespace

std::vector<ImuSample> read_imu(const Path& file, Warnings& warnings) {
  Table table(file, warnings);
  table.find_time(0.01);
  const Axes gyro = axes_of(table, {"wrss", "gyro", "gyr", "omega", "w", "g"}, 0);
  const Axes accel = axes_of(table, {"arss", "accel", "acc", "alpha", "a"}, 3);
  const double to_radians = table.unit(gyro[0]).starts_with("deg") ? kDegree : 1;
  const double to_metres = table.unit(accel[0]) == "g" ? kGravity : 1;
  return read_rows<ImuSample>(table, warnings, "rad/s, not degrees per second, and m/s^2", [&] {
    return ImuSample{table.time_ns(), vector_at(table, gyro) * to_radians,
                     vector_at(table, accel) * to_metres};
  });
}

std::vector<GnssFix> read_gnss(const Path& file, Warnings& warnings) {
  Table table(file, warnings);
  table.find_time(1);
  const auto named_latitude = table.column({"latitude", "lat", "latitudedeg", "latitudedegrees"});
  const std::size_t latitude = named_latitude.value_or(table.after_time(0));
  const std::size_t longitude =
      table.column({"longitude", "lon", "lng", "long", "longitudedeg", "longitudedegrees"})
          .value_or(table.after_time(1));
  auto altitude =
      table.column({"altitude", "alt", "altitudem", "altitudemeters", "elevation", "ele", "height"});
  if (!altitude && !named_latitude && table.width() > 3) altitude = table.after_time(2);
  const auto horizontal =
      table.column({"horizontalaccuracy", "horizontalaccuracym", "accuracy", "accuracymeters", "hacc"});
  const auto vertical = table.column({"verticalaccuracy", "verticalaccuracym", "vacc"});
  const auto speed = table.column({"speed", "speedms", "speedmps", "speedkmh"});
  const auto bearing = table.column({"bearing", "bearingdeg", "bearingdegrees", "course", "coursedeg"});
  const auto dilution = table.column({"hdop"});
  const auto quality = table.column({"fixquality", "gpsquality"});
  const auto satellites = table.column({"satellites", "sats", "numsats", "numsv", "satellitesused"});
  const auto speed_accuracy = table.column({"speedaccuracy", "speedaccuracyms", "speedaccuracymps", "sacc"});
  const double to_m_s = speed_factor(table, speed);
  return read_rows<GnssFix>(
      table, warnings, "degrees of latitude, degrees of longitude, metres", [&]() -> std::optional<GnssFix> {
        const std::int64_t time_ns = table.time_ns();
        if (table.cell(latitude).empty()) return std::nullopt;
        const std::optional<double> altitude_m = table.optional_number(altitude);
        GnssFix fix{time_ns,
                    {table.number(latitude), table.number(longitude), altitude_m.value_or(0)},
                    altitude_m.has_value(),
                    if_above(table.optional_number(horizontal), 0),
                    if_above(table.optional_number(vertical), 0),
                    if_stated(table.optional_number(speed)),
                    if_stated(table.optional_number(bearing)),
                    fix_type_of_quality(table.optional_number(quality).value_or(0)),
                    count_of_satellites(table.optional_number(satellites)),
                    if_above(table.optional_number(speed_accuracy), 0)};
        if (fix.speed_accuracy_m_s) *fix.speed_accuracy_m_s *= speed_factor(table, speed_accuracy);
        if (fix.speed_m_s) *fix.speed_m_s *= to_m_s;
        if (!fix.horizontal_accuracy_m)
          fix.horizontal_accuracy_m = accuracy_of_dilution(table.optional_number(dilution));
        if (is_no_fix(fix.position)) return std::nullopt;
        if (std::abs(fix.position.latitude_deg) > 90 &&
            is_valid(Geodetic{fix.position.longitude_deg, fix.position.latitude_deg, 0}))
          table.fail("the latitude is out of range: latitude and longitude look swapped",
                     "Swap the two columns, or their names");
        return fix;
      });
}

std::vector<MagnetometerSample> read_magnetometer(const Path& file, Warnings& warnings) {
  Table table(file, warnings);
  table.find_time(0.05);
  const Axes axes = axes_of(table, {"", "mag", "m"}, 0);
  return read_rows<MagnetometerSample>(table, warnings, "microtesla", [&] {
    return MagnetometerSample{table.time_ns(), vector_at(table, axes)};
  });
}

std::vector<AxesSample> read_axes(const Path& file, Warnings& warnings) {
  Table table(file, warnings);
  table.find_time(0.01);
  const Axes axes = axes_of(table, {""}, 0);
  std::vector<AxesSample> samples;
  while (table.next()) samples.push_back({table.time_ns(), vector_at(table, axes)});
  refuse_rounded_times(samples, file,
                       [](const AxesSample& a, const AxesSample& b) { return a.value != b.value; });
  put_in_order(samples, file, warnings);
  return samples;
}

std::vector<SpeedSample> read_speeds(const Path& file, Warnings& warnings) {
  Table table(file, warnings);
  table.find_time(0.05);
  const std::size_t speed = table.column({"speed"}).value_or(table.after_time(0));
  const double to_m_s = speed_factor(table, speed);
  return read_rows<SpeedSample>(table, warnings, "m/s", [&] {
    return SpeedSample{table.time_ns(), table.number(speed) * to_m_s};
  });
}

}  // namespace wayfix
