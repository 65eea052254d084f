#include <map>
#include "core/localizer/validation.hpp"
#include "io/support/bad_rows.hpp"
#include "io/support/fix_quality.hpp"
#include "io/support/text.hpp"
#include "io/support/time_order.hpp"
#include "io/tracks/json_track.hpp"
#include "io/tracks/sensor_logger_streams.hpp"
#include "io/tracks/track_readers.hpp"

namespace wayfix {
namespace {

// Each entry is one reading of one sensor, with its numbers as strings.
struct LoggedEntries {
  Path file;
  std::map<std::string, std::vector<AxesSample>> axes = {};
  std::vector<GnssFix> fixes = {};
  bool has_ios_units = false;

  void add(const nlohmann::json& entry) {
    const auto text = [&](const char* name) { return json_text(member(entry, name)); };
    const auto number = [&](const char* name) { return parse_number(text(name)); };
    const std::string sensor = text("sensor");
    if (sensor == "Metadata")
      has_ios_units = lower_case(text("platform")) == "ios" && text("standardisation") != "true" &&
                      member(entry, "standardisation") != true;
    if (sensor != "Location" && !entry.contains("x")) return;
    const std::optional<std::int64_t> time_ns = parse_scaled(text("time"), 0);
    const auto needed = [&](const char* name) {
      const std::optional<double> value = number(name);
      if (!value || !time_ns)
        throw InputError(file, 0, "a reading of " + excerpt(sensor) + " lacks its time or its " + name,
                         "Export the recording again");
      return *value;
    };
    if (sensor != "Location")
      return axes[sensor].push_back({time_ns.value_or(0), {needed("x"), needed("y"), needed("z")}});
    const GnssFix fix{time_ns.value_or(0),
                      {needed("latitude"), needed("longitude"), number("altitude").value_or(0)},
                      number("altitude").has_value(),
                      if_above(number("horizontalAccuracy"), 0),
                      if_above(number("verticalAccuracy"), 0),
                      if_stated(number("speed")),
                      if_stated(number("bearing")),
                      FixType::kUnknown,
                      std::nullopt,
                      if_above(number("speedAccuracy"), 0)};
    if (!is_valid(fix)) throw InputError(file, 0, "a location is out of range", "Export the recording again");
    if (!is_no_fix(fix.position)) fixes.push_back(fix);
  }
};

}  // namespace

SensorLog read_sensor_logger_json(const Path& file, Warnings& warnings) {
  LoggedEntries entries{file};
  BadRows bad;
  read_json(file, [&](int /*depth*/, nlohmann::json::parse_event_t event, const nlohmann::json& value) {
    if (event != nlohmann::json::parse_event_t::object_end) return true;
    bad.attempt([&] { entries.add(value); });
    return false;
  });
  bad.settle(warnings);
  const LoggedSensors sensors = [&](const std::string& name) {
    put_in_order(entries.axes[name], file, warnings);
    return entries.axes[name];
  };
  put_in_order(entries.fixes, file, warnings);
  drop_repeated_fixes(entries.fixes, file, warnings);
  return {logged_imu(sensors, entries.has_ios_units, warnings), std::move(entries.fixes),
          as_magnetometer(sensors("Magnetometer")), true};
}

}  // namespace wayfix
