#include "io/support/table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace wayfix {
namespace {

bool is_value(std::string_view cell) {
  return parse_number(cell) || parse_date_time(cell) || parse_written_time(std::string(cell) + " 00:00") ||
         parse_written_time("1970-01-01 " + std::string(cell));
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
    // A tab or a semicolon in a text cell parts a row of commas in two.
    if (separator != ',' && cells.size() > 1 &&
        std::ranges::count(std::ranges::max(cells, {}, &std::string_view::size), ',') >
            std::max<std::ptrdiff_t>(1, std::ssize(cells) - 1))
      continue;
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
  for (std::size_t i = first; i-- > 0 && !has_named_time();) {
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
      if (!nearer.empty() && !has_named_time()) header_ = nearer;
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

void Table::find_time(double usual_period_s) {
  time_ = TimeColumn(*this, usual_period_s);
  rewind();
  // Whole numbers before the time name the vehicle or count the rows, and the values follow it.
  const bool has_prefix = next() && time_.last_index() + 2 < width_ &&
                          optional_cell(0).find_first_of(".,") == std::string_view::npos;
  is_time_first_ = has_prefix || time_.index() == 0;
  rewind();
}

bool Table::next() {
  if (visited_ == rows_.size()) return false;
  split_cells(lines_[rows_[visited_++]], separator_, cells_);
  return true;
}

std::string_view Table::cell(std::size_t column) const {
  if (column < cells_.size()) return cells_[column];
  fail(fmt::format("the row has {} where {} are needed", counted(cells_.size(), "[value|values]"),
                   std::max(column + 1, width_)),
       "Complete the row or remove it");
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
