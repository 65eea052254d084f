#include "io/support/table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "core/geometry/statistics.hpp"

namespace wayfix {
namespace {

bool is_value(std::string_view cell) {
  return parse_number(cell) || parse_date_time(cell);
}

bool is_blank_or_comment(std::string_view line) {
  return line.find_first_not_of(" \t,;\"\x1a") == std::string_view::npos || trimmed(line).starts_with('#');
}

std::string bare_name(std::string_view name) {
  std::string bare = lower_case(name.substr(0, name.find_first_of("[(")));
  std::erase_if(bare, [](char c) { return (c < 'a' || c > 'z') && (c < '0' || c > '9'); });
  return bare;
}

// Also a date, a time of day, or a number with its unit.
bool begins_as_value(std::string_view cell) {
  const std::size_t first = cell.find_first_not_of("+-.");
  return first < 2 && cell[first] >= '0' && cell[first] <= '9';
}

// Semicolons and tabs come first, since their files may have decimal commas.
std::optional<char> separator_of_data(std::string_view line, std::vector<std::string_view>& cells) {
  for (const char separator : {';', '\t', '|', ',', ' '}) {
    split_cells(line, separator, cells);
    const auto values = static_cast<std::size_t>(
        std::count_if(cells.begin(), cells.end(), separator == ' ' ? is_value : begins_as_value));
    const auto filled = static_cast<std::size_t>(
        std::count_if(cells.begin(), cells.end(), [](auto c) { return !c.empty(); }));
    if (filled > 1 && values * 2 >= filled) return separator;
  }
  return is_value(trimmed(line)) ? std::optional(',') : std::nullopt;
}

}  // namespace

bool is_unknown(std::string_view cell) {
  const std::string word = lower_case(cell.substr(0, 5));
  return word.empty() || word == "nan" || word == "null" || word == "n/a";
}

Table::Table(Path file, Warnings& warnings)
    : file_(std::move(file)), text_(read_text(file_)), lines_(split_lines(text_)) {
  find_layout();
  if (!last_row_is_cut()) return;
  warnings.note_cut(file_, rows_.back() + 1);
  rows_.pop_back();
}

// It has fewer cells than the rows before it; or no line end, and a last cell much shorter than any of
// theirs.
bool Table::last_row_is_cut() {
  constexpr std::size_t kCompared = 200;
  constexpr std::size_t kEnoughToJudge = 10;
  if (rows_.size() < 2) return false;
  std::size_t fewest = std::string::npos;
  std::size_t shortest = std::string::npos;
  for (std::size_t i = rows_.size() - std::min(rows_.size(), kCompared); i < rows_.size(); ++i) {
    split_cells(lines_[rows_[i]], separator_, cells_);
    if (cells_.empty()) cells_.emplace_back();
    if (i + 1 == rows_.size()) break;
    fewest = std::min(fewest, cells_.size());
    shortest = std::min(shortest, cells_.back().size());
  }
  const std::string_view last = cells_.back();
  const bool is_short = (rows_.size() > kEnoughToJudge && last.size() + 2 < shortest) ||
                        (!is_value(last) && last.size() < shortest);
  return cells_.size() < fewest || (is_short && !ends_a_line(text_));
}

void Table::find_layout() {
  constexpr std::size_t kLongestPreamble = 200;
  std::size_t first = 0;
  std::optional<char> separator;
  for (; first < std::min(lines_.size(), kLongestPreamble); ++first) {
    if (!is_blank_or_comment(lines_[first])) separator = separator_of_data(lines_[first], cells_);
    // A title such as "Drive 7" has a number too, but is not followed by a row like itself.
    if (separator == ' ' && cells_.size() == 2 && !is_value(cells_[0])) separator.reset();
    if (separator) break;
  }
  if (!separator) {
    throw InputError(file_, std::max<std::size_t>(1, first), "there is no row of numbers",
                     "Check that the file was written to its end and is the right one");
  }
  separator_ = *separator;
  split_cells(lines_[first], separator_, cells_);
  width_ = cells_.size();
  for (std::size_t i = first; i-- > 0 && !named_time();) {
    std::string_view line = trimmed(lines_[i]);
    if (line.starts_with('#')) line.remove_prefix(1);
    if (is_blank_or_comment(line)) continue;
    split_cells(line, separator_, cells_);
    // A damaged first row is an error, not a header.
    if (!trimmed(lines_[i]).starts_with('#') && is_value(cells_.front())) {
      first = i;
    } else if (cells_.size() > 1 && (separator_ != ' ' || cells_.size() == width_)) {
      // The line next to the data may only hold units; one above it wins if it names the time.
      const std::vector<std::string> nearer = std::exchange(header_, {cells_.begin(), cells_.end()});
      if (!nearer.empty() && !named_time()) header_ = nearer;
    }
  }
  for (std::size_t i = first; i < lines_.size(); ++i) {
    if (!is_blank_or_comment(lines_[i])) rows_.push_back(i);
  }
}

std::optional<std::size_t> Table::column(std::initializer_list<std::string_view> names) const {
  for (const std::string_view name : names) {
    for (std::size_t i = 0; i < header_.size(); ++i) {
      if (bare_name(header_[i]) == name) return i;
    }
  }
  return std::nullopt;
}

std::optional<std::size_t> Table::column_with(std::string_view part) const {
  const auto has = [&](const std::string& name) { return bare_name(name).find(part) != std::string::npos; };
  if (std::count_if(header_.begin(), header_.end(), has) != 1) return std::nullopt;
  return std::find_if(header_.begin(), header_.end(), has) - header_.begin();
}

std::string Table::describe(std::size_t column) const {
  return fmt::format("column {}{}", column + 1,
                     name(column).empty() ? "" : " (" + excerpt(name(column)) + ")");
}

std::string Table::unit(std::size_t column) const {
  if (column >= header_.size()) return "";
  const std::string& name = header_[column];
  const std::size_t open = name.find_first_of("[(");
  if (open != std::string::npos)
    return lower_case(trimmed(name.substr(open + 1, name.find_first_of("])") - open - 1)));
  const std::size_t underscore = name.find_last_of("_ ");
  return underscore == std::string::npos ? "" : lower_case(name.substr(underscore + 1));
}

std::optional<std::size_t> Table::named_time() const {
  return column({"timestamp",
                 "timestampns",
                 "timestampus",
                 "timestampms",
                 "timestamps",
                 "time",
                 "timens",
                 "timeus",
                 "timems",
                 "times",
                 "t",
                 "datetime",
                 "utc",
                 "timeutc",
                 "utctime",
                 "gpstime",
                 "frametimestamp",
                 "unixtime",
                 "unixtimemillis",
                 "utctimemillis",
                 "epoch",
                 "date",
                 "timesincestartinms",
                 "loggingtime"});
}

void Table::find_time(double usual_period_s) {
  time_column_ = named_time().value_or(0);
  date_column_ = column({"date"});
  time_exponent_ = time_exponent(usual_period_s);
  visited_ = 0;
}

int Table::time_exponent(double usual_period_s) {
  static const std::map<std::string, int> named{{"ns", 0}, {"us", 3},  {"\xc2\xb5s", 3}, {"ms", 6},
                                                {"s", 9},  {"sec", 9}, {"nanosec", 0},   {"nanosecond", 0}};
  constexpr std::size_t kSampled = 50;
  std::vector<double> times;
  while (times.size() < kSampled && next()) {
    if (time_column_ >= cells_.size()) continue;
    if (const auto time = parse_number(cell(time_column_))) times.push_back(*time);
  }
  if (const auto found = named.find(unit(time_column_)); found != named.end()) return found->second;
  if (times.empty()) return 0;
  std::vector<double> periods;
  for (std::size_t i = 1; i < times.size(); ++i) {
    if (times[i] != times[i - 1]) periods.push_back(std::abs(times[i] - times[i - 1]));
  }
  const double period = periods.empty() ? 0 : median(periods);
  int best = 0;
  const auto misfit = [&](int exponent) {
    return std::abs(std::log10(period * std::pow(10.0, exponent - 9) / usual_period_s));
  };
  for (const int exponent : {0, 3, 6, 9}) {
    const double seconds = times.front() * std::pow(10.0, exponent - 9);
    if (seconds > 9e8 && seconds < 4e9 && (period == 0 || misfit(exponent) < 3))
      return exponent;  // A date of our era.
    if (period > 0 && seconds < 4e9 && misfit(exponent) < misfit(best)) best = exponent;
  }
  return best;
}

bool Table::next() {
  if (visited_ == rows_.size()) return false;
  split_cells(lines_[rows_[visited_++]], separator_, cells_);
  return true;
}

std::string_view Table::cell(std::size_t column) const {
  if (column < cells_.size()) return cells_[column];
  fail(fmt::format("the row has {} values where {} are needed", cells_.size(), std::max(column + 1, width_)),
       "Complete the row or remove it");
}

std::int64_t Table::time_ns() const {
  constexpr std::size_t kFewestExactDigits = 13;
  const std::string_view text = cell(time_column_);
  const std::size_t e = text.find_first_of("eE");
  std::optional<std::int64_t> time = parse_scaled(text, time_exponent_);
  if (!time) time = parse_date_time(text);
  if (!time && date_column_) time = parse_date_time(fmt::format("{} {}", cell(*date_column_), text));
  if (!time) fail(excerpt(text) + " is not a time", "Give a number of ns, us, ms or s, or ISO 8601");
  if (*time > kEraBeginsNs / 10 && e < kFewestExactDigits) {
    fail("the time " + excerpt(text) + " has lost its digits, as when a spreadsheet rounds it",
         "Use the original file, or import that column as text");
  }
  return *time;
}

double Table::number(std::size_t column) const {
  const std::optional<double> value = parse_number(cell(column));
  if (!value)
    fail(fmt::format("{} in column {} is not a finite number", excerpt(cell(column)), column + 1),
         "Correct the row or remove it");
  return *value;
}

std::optional<double> Table::optional_number(std::optional<std::size_t> column) const {
  if (!column || *column >= cells_.size()) return std::nullopt;
  if (is_unknown(cell(*column))) return std::nullopt;
  const std::optional<double> with_unit = parse_number(cell(*column).substr(0, cell(*column).find(' ')));
  return with_unit ? *with_unit : number(*column);
}

void Table::fail(const std::string& cause, const std::string& remedy) const {
  throw InputError(file_, rows_[std::max<std::size_t>(visited_, 1) - 1] + 1, cause, remedy);
}

}  // namespace wayfix
