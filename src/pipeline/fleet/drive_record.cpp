#include "pipeline/fleet/drive_record.hpp"

#include <algorithm>
#include <array>

#include "io/writers/track_writers.hpp"
#include "pipeline/fleet/stored_json.hpp"

namespace wayfix {
namespace {

using RecordJson = nlohmann::json;

constexpr int kRecordFormat = 1;
// OpenStreetMap's own resolution.
constexpr double kPerDegree = 1e7;
// A drive's line keeps within half a lane of its track.
constexpr double kLineToleranceM = 1.5;

// Each place as whole units from the one before, which keeps the numbers short.
RecordJson packed(const std::vector<Polyline>& lines) {
  RecordJson all = RecordJson::array();
  for (const Polyline& line : lines) {
    std::vector<std::int64_t> steps;
    std::array<std::int64_t, 2> last{};
    for (const Geodetic& place : line) {
      const std::array<std::int64_t, 2> own{std::llround(place.latitude_deg * kPerDegree),
                                            std::llround(place.longitude_deg * kPerDegree)};
      steps.insert(steps.end(), {own[0] - last[0], own[1] - last[1]});
      last = own;
    }
    all.push_back(steps);
  }
  return all;
}

std::vector<Polyline> unpacked(const RecordJson& all) {
  std::vector<Polyline> lines;
  for (const RecordJson& steps : all) {
    Polyline& line = lines.emplace_back();
    Vector2d at = Vector2d::Zero();
    for (std::size_t i = 0; i < std::max<std::size_t>(steps.size(), 4); i += 2) {
      at += Vector2d(steps.at(i).get<double>(), steps.at(i + 1).get<double>());
      line.push_back({at[0] / kPerDegree, at[1] / kPerDegree, 0});
    }
  }
  return lines;
}

double in_thousandths(double value) {
  return std::round(value * 1e3) / 1e3;
}

// Its first seven cells.
RecordJson row_of(const RoadPlace& place) {
  return {place.timestamp_ns,
          std::llround(place.position.value().latitude_deg * kPerDegree),
          std::llround(place.position.value().longitude_deg * kPerDegree),
          in_thousandths(angle_of(place.direction)),
          place.way_id ? RecordJson(*place.way_id) : RecordJson(),
          place.is_forward,
          place.photo};
}

RoadPlace place_from(const RecordJson& row) {
  return {row.at(0),
          Geodetic{row.at(1).get<double>() / kPerDegree, row.at(2).get<double>() / kPerDegree, 0},
          unit_at(row.at(3)),
          row.at(4).is_null() ? std::nullopt : std::optional(row.at(4).get<std::int64_t>()),
          row.at(5),
          0,
          row.at(6)};
}

}  // namespace

DriveRecord record_of(const RunResult& result) {
  const std::vector<Estimate>& rows = result.hindsight.smoothed;
  if (rows.empty()) return {};
  DriveRecord record{
      {rows.front().timestamp_ns, rows.back().timestamp_ns}, track_lines(rows), result.hindsight.route};
  for (Polyline& line : record.lines) line = simplified(line, kLineToleranceM);
  if (result.roads) {
    WayShapes shapes(*result.roads);
    for (const RouteStretch& stretch : record.route) {
      const auto row = std::ranges::lower_bound(rows.begin(), rows.end() - 1, stretch.from_ns, {},
                                                &Estimate::timestamp_ns);
      if (row->position && !record.ways.contains(stretch.way_id))
        record.ways[stretch.way_id] = shapes.of(stretch.way_id, *row->position);
    }
  }
  if (!result.condition) return record;
  std::ranges::copy_if(result.condition->pieces, std::back_inserter(record.pieces),
                       [](const RoughnessPiece& piece) { return piece.roughness && piece.middle.position; });
  std::ranges::merge(
      result.condition->bumps, result.condition->weak_jolts, std::back_inserter(record.jolts),
      [](const Bump& a, const Bump& b) { return a.place.timestamp_ns < b.place.timestamp_ns; });
  std::erase_if(record.jolts, [](const Bump& jolt) { return !jolt.place.position; });
  return record;
}

std::string record_json(const DriveRecord& record) {
  RecordJson json{{"format_version", kRecordFormat},
                  {"start_ns", record.span.from_ns},
                  {"end_ns", record.span.to_ns},
                  {"lines", packed(record.lines)}};
  json["route"] = json["ways"] = json["pieces"] = json["jolts"] = RecordJson::array();
  for (const RouteStretch& stretch : record.route)
    json["route"].push_back({stretch.from_ns, stretch.to_ns, stretch.way_id, stretch.is_forward,
                             in_thousandths(stretch.length_m)});
  for (const auto& [way_id, way] : record.ways)
    json["ways"].push_back({way_id, way.name, way.ref, packed(way.lines)});
  for (const RoughnessPiece& piece : record.pieces) {
    RecordJson& row = json["pieces"].emplace_back(row_of(piece.middle));
    row.insert(row.end(), {in_thousandths(piece.length_m), in_thousandths(piece.roughness.value())});
  }
  for (const Bump& jolt : record.jolts) {
    RecordJson& row = json["jolts"].emplace_back(row_of(jolt.place));
    row.insert(row.end(), {in_thousandths(jolt.severity), jolt.explained_by});
  }
  return json.dump(-1, ' ', false, RecordJson::error_handler_t::replace) + "\n";
}

DriveRecord read_record(const Path& file) {
  constexpr const char* kRunAgain = "Delete the drive's folder, and it is run again";
  const RecordJson json = stored_json(file);
  try {
    if (json.at("format_version") != kRecordFormat)
      throw InputError(file, 0, "this is of a later release of wayfix", kRunAgain);
    DriveRecord record{{json.at("start_ns"), json.at("end_ns")}, unpacked(json.at("lines"))};
    for (const RecordJson& row : json.at("route"))
      record.route.push_back({row.at(0), row.at(1), row.at(2), "", "", row.at(4), row.at(3)});
    for (const RecordJson& row : json.at("ways"))
      record.ways[row.at(0)] = {row.at(1), row.at(2), unpacked(row.at(3))};
    for (const RecordJson& row : json.at("pieces"))
      record.pieces.push_back({{}, place_from(row), row.at(7), row.at(8).get<double>()});
    for (const RecordJson& row : json.at("jolts"))
      record.jolts.push_back({place_from(row), row.at(7), row.at(8)});
    return record;
  } catch (const RecordJson::exception&) {
    throw InputError(file, 0, "this is missing or damaged", kRunAgain);
  }
}

}  // namespace wayfix
