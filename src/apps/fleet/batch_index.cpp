#include "apps/fleet/batch_index.hpp"

#include <fmt/format.h>
#include <array>

#include "apps/fleet/stored_json.hpp"
#include "io/support/output_files.hpp"
#include "pipeline/report/page.hpp"

namespace wayfix {

namespace {

constexpr std::array kIndexColumns{"name",     "status", "duration_s", "distance_m", "tracking_share",
                                   "warnings", "cpu_s",  "message",    "recording"};
using IndexRow = std::array<std::string, kIndexColumns.size()>;

IndexRow row_of(const Job& job) {
  const std::optional<JobResult> result = result_of(job);
  const std::string name = job.folder.filename();
  if (!result || !result->error.empty())
    return {name, result ? "failed" : "waiting", "",           "", "", "",
            "",   result ? result->error : "",   job.recording};
  const nlohmann::json summary = stored_json(job.folder / "summary.json");
  const auto figure = [&](const char* pointer) {
    return summary.value(nlohmann::json::json_pointer(pointer), 0.0);
  };
  const auto warnings = summary.value("warnings", std::vector<std::string>());
  return {name,
          summary.value("partial", false) ? "partial" : "done",
          fmt::format("{:.1f}", figure("/duration_s")),
          fmt::format("{:.0f}", figure("/distance_m")),
          fmt::format("{:.2f}", figure("/status_share/tracking")),
          std::to_string(warnings.size()),
          fmt::format("{:.1f}", result->cpu_s),
          summary.value("why_not_on_earth", warnings.empty() ? "" : warnings[0]),
          job.recording};
}

std::string index_csv(std::vector<IndexRow> rows) {
  std::string text = fmt::format("{}\n", fmt::join(kIndexColumns, ","));
  for (IndexRow& row : rows) {
    for (std::string& cell : row) cell = csv_cell(cell);
    text += fmt::format("{}\n", fmt::join(row, ","));
  }
  return text;
}

std::string index_html(std::vector<IndexRow> rows) {
  std::string table;
  std::size_t finished = 0;
  for (IndexRow& row : rows) {
    for (std::string& cell : row) cell = markup_escaped(cell);
    const bool has_report = row[1] == "done" || row[1] == "partial";
    finished += has_report ? 1 : 0;
    if (row[1] != "waiting")
      row[0] = fmt::format(R"(<a href="./{0}/{1}" title="{2}">{0}</a>)", row[0],
                           has_report ? "report.html" : "log.txt", row.back());
    table += fmt::format("<tr{}><td>{}</td></tr>\n", row[1] == "failed" ? " class=\"rejected\"" : "",
                         fmt::join(row.begin(), row.end() - 1, "</td><td>"));
  }
  return html_page("batch",
                   fmt::format("<p>{} of {} recordings are done. <a href=\"index.csv\">As CSV</a></p>\n<div "
                               "class=\"scrolls\"><table>\n"
                               "<tr><th>Recording</th><th>Status</th><th>Seconds</th><th>Metres</"
                               "th><th>Share tracking</th><th>Warnings</th>"
                               "<th>CPU seconds</th><th>Message</th></tr>\n{}</table></div>\n",
                               finished, rows.size(), table),
                   nullptr);
}

}  // namespace

void write_batch_index(const std::vector<Job>& jobs, const Path& out) {
  std::vector<IndexRow> rows;
  rows.reserve(jobs.size());
  for (const Job& job : jobs) rows.push_back(row_of(job));
  OutputFiles files(out, {"index.csv", "index.html"});
  files.write("index.csv", index_csv(rows));
  files.write("index.html", index_html(rows));
  files.commit();
}

}  // namespace wayfix
