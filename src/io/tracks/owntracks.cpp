#include <set>

#include "io/support/fix_quality.hpp"
#include "io/support/text.hpp"
#include "io/tracks/json_track.hpp"
#include "io/tracks/track_points.hpp"
#include "io/tracks/track_readers.hpp"

namespace wayfix {
namespace {

// Its speed is in km/h, and its time in seconds since 1970.
StatedPoint owntracks_point(const nlohmann::json& message) {
  const auto number = [&](const char* name) { return json_number(member(message, name)); };
  GnssFix fix{0,
              {stated_number(json_text(member(message, "lat")), "latitude"),
               stated_number(json_text(member(message, "lon")), "longitude"), number("alt").value_or(0)},
              number("alt").has_value(),
              if_above(number("acc"), 0),
              if_above(number("vac"), 0)};
  if (const auto km_h = if_stated(number("vel"))) fix.speed_m_s = *km_h / 3.6;
  fix.bearing_deg = if_stated(number("cog"));
  return {fix, parse_scaled(json_text(member(message, "tst")), 9)};
}

}  // namespace

// In each of its forms a message is an object without objects in it, so those are picked out of the text.
SensorLog read_owntracks(const Path& file, Warnings& warnings) {
  constexpr std::size_t kLongestMessage = 1 << 14;
  const std::string text = read_text(file, kAnyLineLength);
  TrackPoints points(file, text);
  std::set<std::string> devices;
  std::size_t open = std::string::npos;
  bool is_quoted = false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (is_quoted && text[i] == '\\') {
      ++i;
      continue;
    }
    is_quoted = text[i] != '\n' && is_quoted != (text[i] == '"');
    if (!is_quoted && text[i] == '{') open = i;
    if (is_quoted || text[i] != '}' || open == std::string::npos || i - open > kLongestMessage) continue;
    const nlohmann::json message = nlohmann::json::parse(text.substr(open, i + 1 - open), nullptr, false);
    if (message.is_discarded() || member(message, "_type") == "location")
      points.add(static_cast<std::ptrdiff_t>(open), [&] { return owntracks_point(message); });
    if (message.contains("topic") && member(message, "_type") == "location")
      devices.insert(json_text(message["topic"]));
    open = std::string::npos;
  }
  if (open != std::string::npos) warnings.note_cut(file, line_at(text, static_cast<std::ptrdiff_t>(open)));
  if (devices.size() > 1)
    throw InputError(file, 0, "it holds the locations of " + counted(devices.size(), "devices"),
                     "Export one device at a time");
  return {{}, points.finish(warnings)};
}

}  // namespace wayfix
