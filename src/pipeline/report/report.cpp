#include "pipeline/report/report.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <nlohmann/json.hpp>

#include "core/geometry/units.hpp"
#include "pipeline/report/opening.hpp"
#include "pipeline/report/page.hpp"
#include "pipeline/report/report_data.hpp"

#include <algorithm>

namespace wayfix {
namespace {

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

std::string receiver_html(const ReceiverQuality& receiver) {
  return fmt::format(
      " The fixes scatter by {:.{}f} m from one to the next{}. An error that lasts for minutes shows only "
      "against a map or a camera, and may be many times that.",
      receiver.scatter_m, receiver.scatter_m < 1 ? 2 : 1,
      receiver.speed_lag_s
          ? fmt::format(", and their {} lag by {:.1f} s", *receiver.speed_lag_s < 0 ? "positions" : "speeds",
                        std::abs(*receiver.speed_lag_s))
          : "");
}

std::string condition_html(const RunResult& result) {
  constexpr std::size_t kShownPhotos = 12;
  if (!result.condition) return "";
  std::vector<const Bump*> worst;
  for (const Bump& bump : result.condition->bumps) worst.push_back(&bump);
  std::string text = fmt::format(
      "<h2>The road's condition</h2>\n<p id=\"condition\">The roughness was measured on {:.2f} km, where the "
      "vehicle was above a crawl and the device was fixed "
      "to it. The map has it as a layer, in m/s² at 50 km/h. Bumps: {}.</p>\n<div class=\"tiles\">\n",
      result.condition->measured_m() / 1000, worst.size());
  std::erase_if(worst, [](const Bump* bump) { return bump->place.jpeg.empty(); });
  std::ranges::stable_sort(worst, std::greater<>(), &Bump::severity);
  for (std::size_t i = 0; i < std::min(worst.size(), kShownPhotos); ++i) {
    text += fmt::format(
        "<figure><img alt=\"The road before a bump\" src=\"{}\"><figcaption>{:.1f} s: "
        "{}</figcaption></figure>\n",
        jpeg_url(worst[i]->place.jpeg),
        to_seconds(worst[i]->place.timestamp_ns - result.live.front().timestamp_ns), label_of(*worst[i]));
  }
  return text + "</div>\n";
}

std::string key_html(const RunResult& result, bool has_damage) {
  std::string text;
  const std::size_t rejected = result.hindsight.rejected_fixes_ns.size();
  for (const auto& [is_shown, kind, words] :
       {std::tuple(true, "smoothed", "&#9473; smoothed, in its 95% radius"),
        {true, "live", "&#9473; live"},
        {!result.truth.track.empty(), "truth", "&#9473; truth"},
        {result.fixes.size() > rejected, "fix", "&#9679; GNSS fix"},
        {rejected > 0, "rejected", "&#9679; rejected fix"},
        {!result.geotagged.empty(), "photo", "&#9679; geotagged frame"},
        {has_damage, "rejected", "&#9711; hole"},
        {result.condition && !result.condition->bumps.empty(), "bump", "&#9711; bump"}}) {
    if (is_shown) text += fmt::format(R"(<span class="{}">{}</span>)", kind, words);
  }
  return result.is_on_earth() ? "<p class=\"key\">" + text + "</p>" : "";
}

std::string method_html(const RunResult& result) {
  std::string text =
      fmt::format("<h2>How it was found</h2>\n<p>The inputs were {}.", fmt::join(result.used, ", "));
  if (result.is_on_earth()) {
    text += fmt::format(
        " Live, wayfix was tracking for {:.0f}% of the time, coasting for {:.0f}%, and searching for "
        "{:.0f}%. Of {}, {} rejected.",
        100 * result.share(Status::kTracking), 100 * result.share(Status::kCoasting),
        100 * result.share(Status::kSearching), counted(result.fixes.size(), "GNSS [fix|fixes]"),
        counted(result.hindsight.rejected_fixes_ns.size(), "[was|were]"));
    if (result.hindsight.receiver) text += receiver_html(*result.hindsight.receiver);
  }
  if (result.places)
    text += fmt::format(" Of {} looked up in the place map, {} gave a fix.",
                        counted(result.places->queries, "[picture|pictures]"), result.places->accepted);
  if (result.loops)
    text += " " + counted(*result.loops, "[pair of frames closed a loop|pairs of frames closed loops].");
  for (const std::string& note : result.notes) text += " " + markup_escaped(note);
  return text + "</p>\n";
}

}  // namespace

std::string drive_html(const RunResult& result, bool has_damage) {
  std::string text;
  if (result.warnings.is_partial)
    text +=
        "<p class=\"partial\">This result is partial: the recording or the run ended early. See below.</p>\n";
  text += "<p id=\"opening\">" + markup_escaped(opening_text(result));
  if (!result.geotagged.empty())
    text +=
        fmt::format(" {} geotagged, in {}.", counted(result.geotagged.size(), "[picture was|pictures were]"),
                    counted(result.geotagged.back().sequence, "[sequence|sequences]"));
  return text + "</p>\n" + warnings_html(result.warnings) + "<div id=\"map\"></div>\n" +
         key_html(result, has_damage) +
         R"(<div id="timeline"><input id="time" type="range" min="0" step="0.01" aria-label="Time"><output id="clock"></output><output id="place"></output></div>)"
         "\n<div id=\"plots\"></div>\n" +
         method_html(result);
}

std::string report_html(const RunResult& result) {
  const char* frames = result.sample_frames.empty()
                           ? ""
                           : "<h2>Sample frames</h2>\n<div id=\"frames\" class=\"tiles\"></div>\n";
  return html_page(result.name, drive_html(result) + error_table(result) + condition_html(result) + frames,
                   report_data(result));
}

}  // namespace wayfix
