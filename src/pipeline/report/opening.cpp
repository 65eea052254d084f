#include "pipeline/report/opening.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "io/support/text.hpp"

namespace wayfix {
namespace {

std::string when_text(const RunResult& result) {
  if (result.live.empty() || result.live.front().timestamp_ns < kEraBeginsNs)
    return "The recording has no date. The vehicle";
  const std::string from = format_date_time(result.live.front().timestamp_ns);
  const std::string to = format_date_time(result.live.back().timestamp_ns);
  return fmt::format("On {}, from {} to {}{} {}, the vehicle", from.substr(0, 10), from.substr(11, 8),
                     to.starts_with(from.substr(0, 10)) ? "" : to.substr(0, 10) + " ", to.substr(11, 8),
                     result.datum.is_utc ? "UTC" : "by the device's clock, whose zone is not known");
}

std::string place_text(const Estimate& row, const std::string& street) {
  const Geodetic place = row.position.value_or(Geodetic());
  const std::string numbers = fmt::format("{:.5f}, {:.5f}", place.latitude_deg, place.longitude_deg);
  return street.empty() ? numbers : fmt::format("{} ({})", street, numbers);
}

}  // namespace

std::string street_name(const RouteStretch& stretch) {
  return stretch.name + (stretch.name.empty() || stretch.ref.empty() ? "" : ", ") + stretch.ref;
}

std::string opening_text(const RunResult& result) {
  std::string text = fmt::format("{} drove {:.2f} km in {:.0f} s", when_text(result),
                                 result.distance_m() / 1000, result.duration_s());
  if (!result.is_on_earth()) return text + ". " + result.why_not_on_earth;
  std::vector<const Estimate*> sure;
  for (const Estimate& row : result.hindsight.smoothed) {
    if (row.position && row.status != Status::kSearching) sure.push_back(&row);
  }
  if (sure.empty()) return text + ". Its place was never found.";
  const auto street_at = [&](const Estimate& row) {
    const std::vector<RouteStretch>& route = result.hindsight.route;
    const auto stretch = std::ranges::lower_bound(route, row.timestamp_ns, {}, &RouteStretch::to_ns);
    return stretch != route.end() && stretch->from_ns <= row.timestamp_ns ? street_name(*stretch) : "";
  };
  text += fmt::format(", from {} to {}.", place_text(*sure.front(), street_at(*sure.front())),
                      place_text(*sure.back(), street_at(*sure.back())));
  std::ranges::sort(sure, {}, &Estimate::radius_95_m);
  text += fmt::format(
      " By wayfix's own estimate the smoothed position is within {:.1f} m for half of the drive, and within "
      "{:.1f} m at its worst (95%).",
      sure[sure.size() / 2]->radius_95_m, sure.back()->radius_95_m);
  const auto in_lane = std::ranges::count_if(sure, [](const Estimate* row) { return row->lane.has_value(); });
  if (in_lane > 0)
    return text + fmt::format(" A lane is given for {:.0f}% of it.",
                              100 * static_cast<double>(in_lane) / static_cast<double>(sure.size()));
  return text + " " + result.why_no_lane;
}

}  // namespace wayfix
