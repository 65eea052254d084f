#include "io/support/text.hpp"
#include "io/support/written_time.hpp"
#include "io/tracks/track_points.hpp"
#include "io/tracks/track_readers.hpp"

namespace wayfix {
namespace {

// The numbers that follow a key, as in "[latitude : 48.1]" or "GPS (8.3, 48.1, 19)".
std::optional<double> number_after(std::string_view cue, std::initializer_list<std::string_view> keys,
                                   int skipped = 0) {
  for (const std::string_view key : keys) {
    std::size_t end = cue.find(key);
    if (end == std::string_view::npos) continue;
    end += key.size();
    std::size_t begin = end;
    for (int i = 0; i <= skipped; ++i) {
      begin = std::min(cue.find_first_not_of(" :(,", end), cue.size());
      end = std::min(cue.find_first_not_of("0123456789.-", begin), cue.size());
    }
    if (const auto value = parse_number(cue.substr(begin, end - begin))) return value;
  }
  return std::nullopt;
}

// Such as "2024-05-13 10:00:00,123,456" or "2017.8.5 14:11:51", on the camera's own clock.
std::optional<std::int64_t> date_in_cue(std::string_view cue) {
  constexpr std::size_t kLongest = std::size("2024-05-13 10:00:00,123") - 1;
  for (std::size_t at = cue.find("20"); at != std::string_view::npos; at = cue.find("20", at + 1)) {
    const std::string_view date =
        cue.substr(at, std::min(kLongest, cue.find_first_not_of("0123456789 -.:,", at) - at));
    if (const auto time = parse_written_time(date); time && date.find_first_of("-.") == 4)
      return time->time_ns;
  }
  return std::nullopt;
}

std::optional<GnssFix> fix_in_cue(std::string_view cue) {
  // Some firmware misspells it.
  auto longitude = number_after(cue, {"longitude", "longtitude"});
  auto latitude = number_after(cue, {"latitude"});
  if (const std::size_t at = cue.find("gps"); !latitude && at != std::string_view::npos) {
    // The older form has the longitude first, unless its third value is a height with its unit, as on the
    // Matrice.
    longitude = number_after(cue, {"gps"});
    latitude = number_after(cue, {"gps"}, 1);
    const bool ends_in_metres = cue.substr(at, cue.find(')', at) - at).ends_with('m');
    if (std::abs(latitude.value_or(0)) > 90 || (ends_in_metres && std::abs(longitude.value_or(0)) <= 90))
      std::swap(latitude, longitude);
  }
  const auto altitude_m = number_after(cue, {"abs_alt", "altitude"});
  if (!latitude || !longitude) return std::nullopt;
  return GnssFix{0, {*latitude, *longitude, altitude_m.value_or(0)}, altitude_m.has_value()};
}

}  // namespace

// There may be a cue for each frame, and a new fix only in some.
SensorLog read_dji_subtitles(const Path& file, Warnings& warnings) {
  constexpr std::size_t kStampLength = 12;
  constexpr std::int64_t kRepeatsAfterNs = 1'000'000'000;
  const std::string text = lower_case(read_text(file));
  TrackPoints points(file, text);
  std::optional<std::int64_t> start_ns;
  std::optional<GnssFix> last;
  for (std::size_t arrow = text.find(" -->", kStampLength); arrow != std::string::npos;) {
    const std::size_t next = text.find(" -->", arrow + 1);
    const std::string_view cue = std::string_view(text).substr(arrow, next - arrow);
    const std::optional<std::int64_t> shown_ns =
        parse_date_time("1970-01-01 " + text.substr(arrow - kStampLength, kStampLength));
    if (shown_ns && !start_ns) start_ns = date_in_cue(cue).value_or(*shown_ns) - *shown_ns;
    std::optional<GnssFix> fix = fix_in_cue(cue);
    if (fix) fix->timestamp_ns = start_ns.value_or(0) + shown_ns.value_or(0);
    const bool is_repeat = fix && last && fix->position.latitude_deg == last->position.latitude_deg &&
                           fix->position.longitude_deg == last->position.longitude_deg &&
                           fix->timestamp_ns - last->timestamp_ns < kRepeatsAfterNs;
    if (!is_repeat) {
      points.add(static_cast<std::ptrdiff_t>(arrow), [&]() -> std::optional<StatedPoint> {
        if (!shown_ns) throw std::invalid_argument("a subtitle has no time");
        last = fix;
        return fix ? std::optional(StatedPoint{*fix, fix->timestamp_ns}) : std::nullopt;
      });
    }
    arrow = next;
  }
  return {.gnss = points.finish(warnings),
          .clip_starts_ns = {{lower_case(file.stem().string()), start_ns.value_or(0)}},
          .has_zone = false};
}

}  // namespace wayfix
