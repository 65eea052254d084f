#include "report/report.hpp"

#include <fmt/format.h>

#include "report/figures.hpp"

namespace wayfix {
namespace {

constexpr const char* kHead = R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #1f2933; max-width: 980px; margin: 0 auto; padding: 12px 16px; overflow-wrap: anywhere }
h1 { font-size: 22px; margin: 8px 0 } h2 { font-size: 16px; margin: 20px 0 4px }
svg { width: 100%; --unit: 1px } .map { background: #f6f5f1; border-radius: 6px } .plot text { font-size: 13px; fill: #616e7c }
polyline { fill: none; stroke: currentColor; stroke-width: calc(2 * var(--unit)); stroke-linejoin: round; stroke-linecap: round }
circle { fill: currentColor }
.road { color: #d5d2c8; stroke-width: max(6px, 3 * var(--unit)) } .minor { stroke-width: max(3px, 1.5 * var(--unit)) }
.smoothed { color: #0b63ce } .live { color: #f08c00 } .fix { color: #7b8794 } .rejected { color: #d6293e }
.truth { color: #12924f } .map .truth { stroke-width: calc(5 * var(--unit)); opacity: .4 } .grid { color: #e4e7eb; stroke-width: 1px }
.key span { margin-right: 14px; white-space: nowrap } small { color: #616e7c }
td, th { padding: 2px 18px 2px 0; text-align: left }
</style>
)";

std::string escaped(std::string_view text) {
  std::string safe;
  for (const char c : text)
    safe += std::string_view("<>&\"'").find(c) == std::string_view::npos ? std::string(1, c)
                                                                         : fmt::format("&#{};", int{c});
  return safe;
}

std::string error_table(const RunResult& result) {
  std::string rows;
  for (const auto& [key, label] : {std::pair("gnss", "GNSS alone"), std::pair("live", "wayfix, live"),
                                   std::pair("smoothed", "wayfix, smoothed"),
                                   std::pair("odometry", "Odometry alone, after the best rigid fit")}) {
    const auto found = result.errors.find(key);
    if (found == result.errors.end()) continue;
    const ErrorSummary errors = found->second.unaligned.value_or(found->second.ate_se3);
    rows += fmt::format("<tr><td>{}<td>{:.2f} m<td>{:.2f} m<td>{:.2f} m\n", label, errors.rmse_m,
                        errors.p95_m, errors.max_m);
  }
  return rows.empty()
             ? ""
             : "<table><tr><th>Error against the truth<th>RMSE<th>95%<th>Largest\n" + rows + "</table>\n";
}

std::string plots(const RunResult& result) {
  const auto series = [](const char* style, const std::vector<Estimate>& rows, double Estimate::*member) {
    Series one{style, {}};
    for (const Estimate& row : rows) {
      if (member == &Estimate::speed_m_s || row.status != Status::kSearching)
        one.values.emplace_back(row.timestamp_ns, row.*member);
    }
    return one;
  };
  const auto plot = [&](const char* title, const std::vector<Series>& lines) {
    return fmt::format("<h2>{}</h2>\n{}", title,
                       time_figure(lines, result.live.front().timestamp_ns, result.live.back().timestamp_ns));
  };
  if (result.live.empty()) return "";
  std::string text;
  std::vector<Series> errors;
  for (const auto& [key, style] :
       {std::pair("gnss", "fix"), std::pair("live", "live"), std::pair("smoothed", "smoothed")}) {
    const auto found = result.errors.find(key);
    if (found != result.errors.end() && found->second.unaligned)
      errors.push_back({style, found->second.unaligned_errors_m});
  }
  if (!errors.empty()) text += plot("Error (m)", errors);
  if (result.is_on_earth()) {
    text += plot("Radius that holds the truth 95% of the time (m)",
                 {series("live", result.live, &Estimate::radius_95_m),
                  series("smoothed", result.hindsight.smoothed, &Estimate::radius_95_m)});
  }
  return text + plot("Speed (m/s)", {series("smoothed", result.hindsight.smoothed, &Estimate::speed_m_s)});
}

}  // namespace

std::string report_html(const RunResult& result) {
  std::string text = kHead;
  text += fmt::format(
      "<title>wayfix: {0}</title></head><body>\n<h1>wayfix: {0}</h1>\n<p>{1:.2f} km in {2:.0f} s, from {3}. ",
      escaped(result.name), result.distance_m() / 1000, result.duration_s(), fmt::join(result.used, ", "));
  if (result.is_on_earth()) {
    text += fmt::format(
        "Tracking {:.0f}% of the time, coasting {:.0f}%, searching {:.0f}%. {} of {} GNSS fixes were "
        "rejected.",
        100 * result.share(Status::kTracking), 100 * result.share(Status::kCoasting),
        100 * result.share(Status::kSearching), result.hindsight.rejected_fixes_ns.size(),
        result.fixes.size());
  } else {
    text += kWhyNotOnEarth;
  }
  text += "</p>\n" + map_figure(result);
  if (result.is_on_earth()) {
    text +=
        R"(<p class="key"><span class="smoothed">&#9473; smoothed</span><span class="live">&#9473; live</span>)";
    if (!result.truth.track.empty()) text += R"(<span class="truth">&#9473; truth</span>)";
    text += R"(<span class="fix">&#9679; GNSS fix</span><span class="rejected">&#9679; rejected fix</span>)";
    text += result.roads ? "<small>Real roads: &copy; OpenStreetMap contributors</small></p>\n" : "</p>\n";
  }
  text += error_table(result) + plots(result);
  if (!result.warnings.empty()) text += "<h2>What went wrong</h2>\n";
  for (const std::string& warning : result.warnings) text += "<p>" + escaped(warning) + "</p>\n";
  return text + "</body></html>\n";
}

}  // namespace wayfix
