#include "io/tracks/track_readers.hpp"

#include <fmt/format.h>
#include "io/support/nmea_epochs.hpp"
#include "io/support/text.hpp"
#include "io/support/time_order.hpp"

namespace wayfix {

SensorLog read_nmea(const Path& file, Warnings& warnings) {
  return parse_nmea(read_text(file), file, warnings);
}

SensorLog parse_nmea(const std::string& text, const Path& file, Warnings& warnings) {
  const std::vector<std::string_view> lines = split_lines(text);
  NmeaEpochs epochs;
  std::size_t damaged = 0;
  for (std::size_t i = 0; i < lines.size(); ++i) {
    const std::size_t dollar = lines[i].rfind('$');
    if (dollar == std::string_view::npos) continue;
    const std::optional<std::string_view> sentence = checked_sentence(lines[i].substr(dollar + 1));
    const bool is_open_end = i > 0 && i + 1 == lines.size() && !ends_a_line(text);
    const bool lacks_sum =
        lines[i].find('*') == std::string_view::npos && text.find('*') != std::string::npos;
    if (is_open_end && (!sentence || lacks_sum)) {
      warnings.note_cut(file, i + 1);
    } else if (sentence) {
      epochs.add(*sentence);
    } else if (looks_like_sentence(lines[i].substr(dollar + 1))) {
      ++damaged;
    }
  }
  SensorLog log = epochs.log();
  if (log.gnss.empty()) {
    throw InputError(file, 0,
                     fmt::format("no GGA or RMC sentence has a fix ({} have a wrong checksum)", damaged),
                     "Record under open sky, and check the receiver's connection");
  }
  warnings.note_count(file, damaged, "[sentence|sentences] with a wrong checksum [was|were] left out");
  warnings.note_count(
      file, epochs.size() - log.gnss.size(),
      "[instant|instants] with no fix, or a dead-reckoned or simulated one, [was|were] left out");
  if (!epochs.has_date())
    warnings.push_back(file.string() + ": no sentence has a date, so times count from 1970-01-01.");
  put_in_order(log.gnss, file, warnings);
  return log;
}

}  // namespace wayfix
