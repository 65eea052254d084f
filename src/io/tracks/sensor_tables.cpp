#include "io/tracks/sensor_tables.hpp"

#include <fmt/format.h>
#include <array>

#include "core/geometry/earth.hpp"
#include "core/localizer/validation.hpp"
#include "io/support/fix_quality.hpp"
#include "io/support/table.hpp"
#include "io/support/time_order.hpp"
#include "io/support/track_sense.hpp"
#include "io/tracks/fleet_table.hpp"
#include "io/tracks/track_points.hpp"
#include "io/tracks/track_readers.hpp"

namespace wayfix {
namespace {

using Axes = std::array<std::size_t, 3>;

void note_guess(const Table& table, std::size_t column, const std::string& what, Warnings& warnings) {
  warnings.push_back(fmt::format("{}: {} is taken for {}. Name the columns in the first line to be sure.",
                                 table.file().string(), table.describe(column), what));
}

void find_time(Table& table, double usual_period_s, Warnings& warnings) {
  table.find_time(usual_period_s);
  const TimeColumn& time = table.time_column();
  if (!table.has_named_time() && !table.column_with("week"))
    note_guess(table, time.index(), "the time", warnings);
  if (!time.doubt().empty()) warnings.push_back(time.doubt());
}

// The hemisphere may be a letter after the number, or in a column of its own.
double coordinate_at(const Table& table, std::size_t column, std::optional<std::size_t> side,
                     std::string_view letters) {
  std::string_view text = table.cell(column);
  std::string_view letter = side ? table.cell(*side) : "";
  if (text.size() > 1 && letters.find(text.back()) != std::string_view::npos) {
    letter = text.substr(text.size() - 1);
    text = trimmed(text.substr(0, text.size() - 1));
  }
  const std::optional<double> value = parse_number(text);
  if (!value) return table.number(column);
  return letter == letters.substr(1) ? -std::abs(*value) : *value;
}

// Another sensor's numbers may lie in the range of degrees, but do not move as a vehicle does.
void refuse_wild_places(const Table& table, const PlaceColumns& columns, const std::vector<GnssFix>& fixes) {
  if (const char* why = why_no_vehicle_drove(fixes)) {
    throw InputError(table.file(), 0,
                     fmt::format("by {} and {}, {}, so they are not its degrees, or the times are wrong",
                                 table.describe(columns.latitude), table.describe(columns.longitude), why),
                     "Name the columns time, latitude and longitude in the first line");
  }
}

// Three columns named by one of the prefixes and x, y, z; else the three from `first` on.
Axes axes_of(const Table& table, std::initializer_list<std::string> prefixes, std::size_t first,
             const char* what, Warnings& warnings) {
  for (const std::string& prefix : prefixes) {
    const auto x = table.column({prefix + "x"});
    const auto y = table.column({prefix + "y"});
    const auto z = table.column({prefix + "z"});
    if (x && y && z) return {*x, *y, *z};
  }
  note_guess(table, table.after_time(first),
             fmt::format("the {}'s x, and the next two for its y and z", what), warnings);
  return {table.after_time(first), table.after_time(first + 1), table.after_time(first + 2)};
}

Eigen::Vector3d vector_at(const Table& table, const Axes& axes) {
  return {table.number(axes[0]), table.number(axes[1]), table.number(axes[2])};
}

// The factor to metres per second, from the unit in a column's name or after its number.
double speed_factor(const Table& table, std::optional<std::size_t> column) {
  if (!column) return 1;
  const std::string_view cell = table.cell(*column);
  const std::size_t blank = cell.find(' ');
  const std::string unit =
      blank == std::string_view::npos ? table.unit(*column) : lower_case(trimmed(cell.substr(blank)));
  // Columbus's loggers name no unit.
  if (unit.empty() && table.column({"tag"}) && table.column({"latitudens"})) return 1 / 3.6;
  if (unit == "km/h" || unit == "kmh" || unit == "kph") return 1 / 3.6;
  if (unit == "mph") return 0.44704;
  return unit == "kn" || unit == "knots" ? kKnot : 1;
}

template <class Sample, class ReadRow>
std::vector<Sample> read_rows(Table& table, Warnings& warnings, const char* units, ReadRow read_row) {
  std::vector<Sample> samples;
  samples.reserve(table.rows());
  table.for_each_row(warnings, [&] {
    const std::optional<Sample> sample = read_row();
    if (!sample) return;
    if (!is_valid(*sample))
      table.fail("a value is out of range",
                 std::string("Check the order of the columns and the units: ") + units);
    samples.push_back(*sample);
  });
  if constexpr (std::is_same_v<Sample, ImuSample>)
    refuse_rounded_times(samples, table.file(),
                         [](const Sample& a, const Sample& b) { return a.accel_m_s2 != b.accel_m_s2; });
  if constexpr (std::is_same_v<Sample, GnssFix>) spread_coarse_times(samples, table.file(), warnings);
  put_in_order(samples, table.file(), warnings);
  return samples;
}

}  // namespace

PlaceColumns place_columns(const Table& table, Warnings& warnings) {
  const auto latitude = table.column({"latitude", "lat", "latitudedeg", "latitudedegrees", "latitudens"});
  const auto longitude =
      table.column({"longitude", "lon", "lng", "long", "longitudedeg", "longitudedegrees", "longitudeew"});
  const auto north_south = table.column({"ns"});
  const auto east_west = table.column({"ew"});
  if (latitude && longitude) return {*latitude, *longitude, false, north_south, east_west};
  const auto guess = [&](std::size_t north, std::size_t east, bool are_by_order) {
    note_guess(table, north, "the latitude, and " + table.describe(east) + " for the longitude", warnings);
    return PlaceColumns{north, east, are_by_order, north_south, east_west};
  };
  const auto with_lat = table.column_with("lat");
  const auto with_lon = table.column_with("lon") ? table.column_with("lon") : table.column_with("lng");
  if (with_lat && with_lon) return guess(*with_lat, *with_lon, false);
  // As in a GIS. An accelerometer's x and y are told from these by the size of their steps.
  const auto x = table.column({"x"});
  const auto y = table.column({"y"});
  if (x && y) return guess(*y, *x, false);
  return guess(table.after_time(0), table.after_time(1), true);
}

Geodetic place_at(const Table& table, const PlaceColumns& columns) {
  return {coordinate_at(table, columns.latitude, columns.north_south, "NS"),
          coordinate_at(table, columns.longitude, columns.east_west, "EW"), 0};
}

std::vector<ImuSample> read_imu(const Path& file, Warnings& warnings) {
  Table table(file, warnings);
  find_time(table, 0.01, warnings);
  const Axes gyro = axes_of(table, {"wrss", "gyro", "gyr", "omega", "w", "g", "gyroscope", "angularvelocity"},
                            0, "gyro", warnings);
  const Axes accel =
      axes_of(table, {"arss", "accel", "acc", "alpha", "a", "accelerometer", "linearacceleration"}, 3,
              "accelerometer", warnings);
  const double to_radians = table.unit(gyro[0]).starts_with("deg") ? kDegree : 1;
  const double to_metres = table.unit(accel[0]) == "g" ? kGravity : 1;
  return read_rows<ImuSample>(table, warnings, "rad/s, not degrees per second, and m/s^2", [&] {
    return ImuSample{table.time_ns(), vector_at(table, gyro) * to_radians,
                     vector_at(table, accel) * to_metres};
  });
}

std::vector<GnssFix> read_gnss(const Path& file, Warnings& warnings) {
  return read_table_of_fixes(file, warnings).gnss;
}

SensorLog read_table_of_fixes(const Path& file, Warnings& warnings) {
  Table table(file, warnings);
  find_time(table, 1, warnings);
  refuse_several_vehicles(table);
  const PlaceColumns place = place_columns(table, warnings);
  auto altitude =
      table.column({"altitude", "alt", "altitudem", "altitudemeters", "elevation", "ele", "height", "z"});
  if (!altitude && place.are_by_order && table.width() > 3) altitude = table.after_time(2);
  const auto horizontal =
      table.column({"horizontalaccuracy", "horizontalaccuracym", "accuracy", "accuracymeters", "hacc"});
  const auto vertical = table.column({"verticalaccuracy", "verticalaccuracym", "vacc"});
  const auto speed = table.column({"speed", "speedms", "speedmps", "speedkmh", "velocity"});
  const auto bearing = table.column(
      {"bearing", "bearingdeg", "bearingdegrees", "course", "coursedeg", "direction", "heading"});
  const auto dilution = table.column({"hdop"});
  const auto quality = table.column({"fixquality", "gpsquality"});
  const auto satellites = table.column({"satellites", "sats", "numsats", "numsv", "satellitesused"});
  const auto speed_accuracy = table.column({"speedaccuracy", "speedaccuracyms", "speedaccuracymps", "sacc"});
  std::size_t unfixed = 0;
  std::vector<GnssFix> fixes = read_rows<GnssFix>(
      table, warnings, "degrees of latitude, degrees of longitude, metres", [&]() -> std::optional<GnssFix> {
        const std::int64_t time_ns = table.time_ns();
        if (is_unknown(table.cell(place.latitude))) {
          ++unfixed;
          return std::nullopt;
        }
        const std::optional<double> altitude_m = table.optional_number(altitude);
        GnssFix fix{time_ns,
                    place_at(table, place),
                    altitude_m.has_value(),
                    if_above(table.optional_number(horizontal), 0),
                    if_above(table.optional_number(vertical), 0),
                    if_stated(table.optional_number(speed)),
                    if_stated(table.optional_number(bearing)),
                    fix_type_of_quality(table.optional_number(quality).value_or(0)),
                    count_of_satellites(table.optional_number(satellites)),
                    if_above(table.optional_number(speed_accuracy), 0)};
        fix.position.altitude_m = altitude_m.value_or(0);
        if (fix.speed_accuracy_m_s) *fix.speed_accuracy_m_s *= speed_factor(table, speed_accuracy);
        if (fix.speed_m_s) *fix.speed_m_s *= speed_factor(table, speed);
        if (!fix.horizontal_accuracy_m)
          fix.horizontal_accuracy_m = accuracy_of_dilution(table.optional_number(dilution));
        if (is_no_fix(fix.position)) {
          ++unfixed;
          return std::nullopt;
        }
        if (std::abs(fix.position.latitude_deg) > 90 &&
            is_valid(Geodetic{fix.position.longitude_deg, fix.position.latitude_deg, 0}))
          table.fail("the latitude is out of range: latitude and longitude look swapped",
                     "Swap the two columns, or their names");
        return fix;
      });
  warnings.note_count(file, unfixed, "[row|rows] without a fix [was|were] left out");
  refuse_wild_places(table, place, fixes);
  return {.gnss = std::move(fixes), .has_zone = table.time_column().has_zone()};
}

std::vector<MagnetometerSample> read_magnetometer(const Path& file, Warnings& warnings) {
  Table table(file, warnings);
  find_time(table, 0.05, warnings);
  const Axes axes = axes_of(table, {"", "mag", "m"}, 0, "field", warnings);
  return read_rows<MagnetometerSample>(table, warnings, "microtesla", [&] {
    return MagnetometerSample{table.time_ns(), vector_at(table, axes)};
  });
}

std::vector<AxesSample> read_axes(const Path& file, Warnings& warnings) {
  Table table(file, warnings);
  find_time(table, 0.01, warnings);
  const Axes axes = axes_of(table, {"", "acceleration", "gyroscope", "magneticfield"}, 0, "sensor", warnings);
  std::vector<AxesSample> samples;
  table.for_each_row(warnings, [&] { samples.push_back({table.time_ns(), vector_at(table, axes)}); });
  refuse_rounded_times(samples, file,
                       [](const AxesSample& a, const AxesSample& b) { return a.value != b.value; });
  put_in_order(samples, file, warnings);
  return samples;
}

std::vector<SpeedSample> read_speeds(const Path& file, Warnings& warnings) {
  Table table(file, warnings);
  find_time(table, 0.05, warnings);
  const std::size_t speed =
      table.column({"speed"}).value_or(table.column_with("speed").value_or(table.after_time(0)));
  if (table.width() > 2 && !table.column({"speed"})) note_guess(table, speed, "the speed", warnings);
  return read_rows<SpeedSample>(table, warnings, "m/s", [&] {
    return SpeedSample{table.time_ns(), table.number(speed) * speed_factor(table, speed)};
  });
}

}  // namespace wayfix
