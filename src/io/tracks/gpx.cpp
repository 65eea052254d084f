#include "io/tracks/gpx.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <array>
#include <pugixml.hpp>
#include "core/geometry/earth.hpp"
#include "core/localizer/validation.hpp"
#include "io/support/fix_quality.hpp"
#include "io/support/text.hpp"
#include "io/support/time_order.hpp"
#include "io/support/xml_guard.hpp"

namespace wayfix {
namespace {

std::string_view local_name(const pugi::xml_node& node) {
  const std::string_view name = node.name();
  return name.substr(name.find(':') + 1);
}

std::string_view without_blanks(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t\r\n"), text.size()));
  return text.substr(0, text.find_last_not_of(" \t\r\n") + 1);
}

// Also inside `extensions`, where GPX 1.1 leaves speed, course and accuracy to each maker.
std::string_view text_below(const pugi::xml_node& point, std::string_view name) {
  return without_blanks(
      point.find_node([&](const pugi::xml_node& node) { return local_name(node) == name; }).child_value());
}

std::string_view time_of_point(const pugi::xml_node& point) {
  return without_blanks(
      point.find_child([](const pugi::xml_node& node) { return local_name(node) == "time"; }).child_value());
}

// A drawn route has no times, and some exports give every point the same one.
bool is_untimed(const pugi::xpath_node_set& points) {
  return points.size() > 1 && std::all_of(points.begin(), points.end(), [&](const pugi::xpath_node& point) {
           return time_of_point(point.node()) == time_of_point(points[0].node());
         });
}

// As if driven at an even pace. The points are put so far apart that only their order counts.
void make_up_times(std::vector<GnssFix>& fixes) {
  constexpr double kPaceMps = 15;
  constexpr double kLeastIntervalS = 4;
  constexpr double kLongestIntervalS = 1000;
  for (std::size_t i = 0; i < fixes.size(); ++i) {
    fixes[i].speed_m_s = fixes[i].bearing_deg = std::nullopt;
    if (i == 0) continue;
    const double distance_m = enu_offset(fixes[i - 1].position, fixes[i].position).head<2>().norm();
    fixes[i].timestamp_ns =
        fixes[i - 1].timestamp_ns +
        to_nanoseconds(std::clamp(std::ceil(distance_m / kPaceMps), kLeastIntervalS, kLongestIntervalS));
  }
}

// Empty for a point that has no fix, or lacks the time that it needs.
std::optional<GnssFix> fix_of_point(const pugi::xml_node& point, bool needs_time) {
  const auto number = [&](std::string_view name) { return parse_number(text_below(point, name)); };
  const auto coordinate = [&](const char* name) {
    const std::optional<double> value = parse_number(without_blanks(point.attribute(name).value()));
    if (!value) throw std::invalid_argument(fmt::format("the point's {} is not a number", name));
    return *value;
  };
  const std::string_view time = time_of_point(point);
  if ((time.empty() && needs_time) || text_below(point, "fix") == "none") return std::nullopt;
  const std::optional<std::int64_t> time_ns = time.empty() ? 0 : parse_date_time(time);
  if (!time_ns) throw std::invalid_argument(excerpt(time) + " is not an ISO 8601 time");
  const std::optional<double> above_sea_m = number("ele");
  GnssFix fix{
      *time_ns,
      {coordinate("lat"), coordinate("lon"), above_sea_m.value_or(0) + number("geoidheight").value_or(0)},
      above_sea_m.has_value(),
      if_above(number("accuracy"), 0),
      std::nullopt,
      if_stated(number("speed")),
      if_stated(number("course"))};
  if (text_below(point, "fix") == "dgps") fix.type = FixType::kDifferential;
  fix.satellites = count_of_satellites(number("sat"));
  if (!fix.horizontal_accuracy_m) fix.horizontal_accuracy_m = accuracy_of_dilution(number("hdop"));
  if (!is_valid(fix))
    throw std::invalid_argument("a value of the point is out of range; lat and lon may be swapped");
  return is_no_fix(fix.position) ? std::nullopt : std::optional(fix);
}

}  // namespace

std::vector<GnssFix> read_gpx(const Path& file, Warnings& warnings) {
  const std::string text = read_text(file, kAnyLineLength);
  XmlGuard(file).pass(text);
  const auto line_at = [&](std::ptrdiff_t offset) {
    return 1 + std::count(text.begin(),
                          text.begin() + std::clamp<std::ptrdiff_t>(offset, 0, std::ssize(text)), '\n');
  };
  pugi::xml_document document;
  const pugi::xml_parse_result parsed =
      document.load_buffer(text.data(), text.size(), pugi::parse_default, pugi::encoding_utf8);
  // What was parsed before the error stays in the document.
  const bool is_cut =
      !parsed && text.find("gpx>", static_cast<std::size_t>(parsed.offset)) == std::string::npos;
  if (!parsed && !is_cut) {
    throw InputError(file, line_at(parsed.offset),
                     std::string("this is not valid XML: ") + parsed.description(),
                     "Correct it, or export the track again");
  }
  if (is_cut) warnings.note_cut(file, line_at(parsed.offset));

  std::vector<GnssFix> fixes;
  std::size_t left_out = 0;
  bool lacks_times = false;
  for (const char* kind : {"trkpt", "wpt", "rtept"}) {
    pugi::xpath_node_set points = document.select_nodes(fmt::format("//*[local-name()='{}']", kind).c_str());
    points.sort();
    // Waypoints without times are places of interest, in no order.
    lacks_times = is_untimed(points) && kind != std::string_view("wpt");
    for (std::size_t i = 0; i + (is_cut ? 1 : 0) < points.size(); ++i) {
      try {
        const std::optional<GnssFix> fix = fix_of_point(points[i].node(), !lacks_times);
        if (fix) fixes.push_back(*fix);
        left_out += fix ? 0 : 1;
      } catch (const std::invalid_argument& error) {
        throw InputError(file, line_at(points[i].node().offset_debug()), error.what(),
                         "Correct the point or remove it");
      }
    }
    if (!fixes.empty()) break;
  }
  if (fixes.empty()) {
    throw InputError(file, 0, left_out > 0 ? "the points have no times" : "there is no track point",
                     "Export a track or a route");
  }
  warnings.note_count(file, left_out, "points without a time or a fix were left out");
  if (lacks_times) {
    make_up_times(fixes);
    warnings.push_back(file.string() +
                       ": the points have no times of their own, so they are taken in their order. The times "
                       "and speeds in the outputs are made up.");
  }
  put_in_order(fixes, file, warnings);
  return fixes;
}

}  // namespace wayfix
