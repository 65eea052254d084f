#include "io/tracks/fleet_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "core/geometry/earth.hpp"
#include "core/integrity/track_continuity.hpp"
#include "io/support/fix_quality.hpp"
#include "io/tracks/sensor_tables.hpp"

namespace wayfix {
namespace {

struct FleetTableParameters {
  /// A silence of this long ends a drive, unless the vehicle has got on meanwhile, as through a tunnel.
  double pause_s = 600;
  /// So does a stay of this long while fixes come. No queue stands for longer.
  double stay_s = 1800;
  /// The fixes of a parked vehicle keep within this distance.
  double stay_m = 150;
  /// A column called `id` numbers the rows, unless its values have this many rows each on average.
  std::size_t rows_per_id = 5;
};

constexpr FleetTableParameters kFleetTable;

std::optional<std::size_t> vehicle_column(const Table& table) {
  return table.column({"vehicleid", "vehicle", "vehid",        "vehiclename",  "vehiclenumber", "vehicleno",
                       "vin",       "plate",   "licenseplate", "licenceplate", "registration",  "carid",
                       "car",       "truckid", "truck",        "busid",        "taxiid",        "assetid",
                       "unitid",    "imei",    "deviceid",     "trackerid",    "device",        "driverid"});
}

std::optional<std::size_t> trip_column(Table& table) {
  const std::optional<std::size_t> named =
      table.column({"tripid", "trip", "tripnumber", "trackid", "journeyid", "driveid", "rideid", "sessionid",
                    "trajectoryid", "trajid"});
  const std::optional<std::size_t> id = table.column({"id"});
  if (named || !id) return named;
  std::set<std::string_view> values;
  for (table.rewind(); table.next();) values.insert(table.optional_cell(id));
  return values.size() * kFleetTable.rows_per_id <= table.rows() ? id : std::nullopt;
}

struct FleetRow {
  std::string_view line;
  /// A row that cannot be read has the time of its vehicle's last one, so that its drive reports it.
  GnssFix fix;
  bool has_place = false;
};

std::optional<std::int64_t> readable_time_ns(const Table& table) try {
  return table.time_ns();
} catch (const InputError&) {
  return std::nullopt;
}

std::optional<Geodetic> readable_place(const Table& table, const PlaceColumns& columns) try {
  const Geodetic place = place_at(table, columns);
  return is_no_fix(place) || std::abs(place.latitude_deg) > 90 ? std::nullopt : std::optional(place);
} catch (const InputError&) {
  return std::nullopt;
}

// The rows at which a new drive begins. The last fix of a stay is the first of the next drive.
std::vector<std::size_t> drive_starts(const std::vector<FleetRow>& rows) {
  std::vector<std::size_t> starts{0};
  const auto first = std::ranges::find(rows, true, &FleetRow::has_place) - rows.begin();
  bool has_driven = false;
  for (std::size_t i = first + 1, last = first, stay = first; i < rows.size(); ++i) {
    if (!rows[i].has_place) continue;
    const GnssFix& fix = rows[i].fix;
    const bool has_left =
        enu_offset(rows[stay].fix.position, fix.position).head<2>().norm() > kFleetTable.stay_m;
    // A tracker that reports a parked vehicle once an hour makes no drive of each report.
    if ((has_driven || has_left) &&
        to_seconds(fix.timestamp_ns - rows[last].fix.timestamp_ns) > kFleetTable.pause_s &&
        !is_driven_gap(rows[last].fix, fix)) {
      starts.push_back(stay = i);
      has_driven = false;
    } else if (has_left) {
      if (has_driven &&
          to_seconds(rows[last].fix.timestamp_ns - rows[stay].fix.timestamp_ns) > kFleetTable.stay_s)
        starts.push_back(last);
      has_driven = true;
      stay = i;
    }
    last = i;
  }
  return starts;
}

}  // namespace

bool is_table_of_fixes(const Path& file) {
  constexpr std::size_t kHeadBytes = 4096;
  const std::string ending = lower_case(file.extension().string());
  if ((ending != ".csv" && ending != ".tsv") || std::filesystem::is_empty(file)) return false;
  std::string head = lower_case(read_head(file, kHeadBytes));
  std::erase(head, '\0');  // Of UTF-16.
  return std::ranges::any_of(split_lines(head), [](std::string_view line) {
    const auto has = [&](const char* part) { return line.find(part) != std::string_view::npos; };
    return has("lat") && (has("lon") || has("lng")) &&
           (has("time") || has("date") || has("utc") || line.starts_with("t,"));
  });
}

void refuse_several_vehicles(Table& table) {
  const std::optional<std::size_t> vehicle = vehicle_column(table);
  for (const std::optional<std::size_t>& column : {vehicle, trip_column(table)}) {
    std::map<std::string_view, std::pair<std::int64_t, std::int64_t>> spans;
    for (table.rewind(); column && table.next();) {
      const std::optional<std::int64_t> time_ns = readable_time_ns(table);
      if (!time_ns || table.optional_cell(column).empty()) continue;
      auto& [from_ns, to_ns] =
          spans.try_emplace(table.optional_cell(column), *time_ns, *time_ns).first->second;
      from_ns = std::min(from_ns, *time_ns);
      to_ns = std::max(to_ns, *time_ns);
    }
    std::set<std::pair<std::int64_t, std::int64_t>> in_order;
    for (const auto& [name, span] : spans) in_order.insert(span);
    const bool overlap = in_order.size() < spans.size() ||
                         std::ranges::adjacent_find(in_order, [](const auto& a, const auto& b) {
                           return b.first < a.second;
                         }) != in_order.end();
    if (spans.size() > 1 && (column == vehicle || overlap))
      throw InputError(table.file(), 0,
                       fmt::format("{} holds {} {}", table.describe(column.value()), spans.size(),
                                   column == vehicle ? "vehicles" : "trips, some at the same time"),
                       "Give the file to wayfix batch, which makes a drive of each");
  }
  table.rewind();
}

std::vector<TableDrive> split_into_drives(const Path& file, Warnings& warnings) {
  Table table(file, warnings);
  const std::optional<std::size_t> vehicle = vehicle_column(table);
  const std::optional<std::size_t> trip = trip_column(table);
  if (!vehicle && !trip) return {};
  table.rewind();
  table.find_time(1);
  Warnings guesses;  // Each drive makes the same ones, and tells of them.
  const PlaceColumns columns = place_columns(table, guesses);
  std::map<std::pair<std::string_view, std::string_view>, std::vector<FleetRow>> groups;
  while (table.next()) {
    std::vector<FleetRow>& rows = groups[{table.optional_cell(vehicle), table.optional_cell(trip)}];
    const std::optional<std::int64_t> time_ns = readable_time_ns(table);
    const std::optional<Geodetic> place = readable_place(table, columns);
    rows.push_back(
        {table.line(),
         {time_ns.value_or(rows.empty() ? 0 : rows.back().fix.timestamp_ns), place.value_or(Geodetic())},
         time_ns && place});
  }
  std::vector<TableDrive> drives;
  for (auto& [names, rows] : groups) {
    std::ranges::stable_sort(rows, {}, [](const FleetRow& row) { return row.fix.timestamp_ns; });
    const std::vector<std::size_t> starts = drive_starts(rows);
    for (std::size_t k = 0; k < starts.size(); ++k) {
      TableDrive& drive = drives.emplace_back(
          TableDrive{std::string(names.first), std::string(names.second), rows[starts[k]].fix.timestamp_ns,
                     table.time_column().order_comment() + std::string(table.preamble())});
      for (std::size_t i = starts[k]; i < (k + 1 < starts.size() ? starts[k + 1] : rows.size()); ++i)
        drive.text.append(rows[i].line).push_back('\n');
    }
    rows = {};
  }
  return drives;
}

}  // namespace wayfix
