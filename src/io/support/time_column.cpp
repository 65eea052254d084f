#include "io/support/time_column.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "core/geometry/statistics.hpp"
#include "io/support/gps_time.hpp"
#include "io/support/table.hpp"

namespace wayfix {
namespace {

// Enough to pass a minute's end at 1 Hz, or to see a unit.
constexpr std::size_t kSampledRows = 150;
constexpr std::array kOrders{DateOrder::kDayFirst, DateOrder::kMonthFirst, DateOrder::kYearFirst};
constexpr std::array kOrderNames{"day first", "month first", "year first"};

std::vector<std::string_view> sampled_cells(Table& table, std::size_t column) {
  std::vector<std::string_view> cells;
  for (table.rewind(); cells.size() < kSampledRows && table.next();) {
    if (!table.optional_cell(column).empty()) cells.push_back(table.cell(column));
  }
  return cells;
}

std::vector<double> numbers_in(const std::vector<std::string_view>& cells) {
  std::vector<double> numbers;
  for (const std::string_view cell : cells) {
    if (const auto number = parse_number(cell)) numbers.push_back(*number);
  }
  return numbers;
}

// 0 if they never change.
double usual_step(const std::vector<double>& numbers) {
  std::vector<double> steps;
  for (std::size_t i = 1; i < numbers.size(); ++i) {
    if (numbers[i] != numbers[i - 1]) steps.push_back(std::abs(numbers[i] - numbers[i - 1]));
  }
  return steps.empty() ? 0 : median(steps);
}

bool is_written_time(std::string_view text) {
  return std::ranges::any_of(kOrders,
                             [&](DateOrder order) { return parse_written_time(text, order).has_value(); });
}

bool has_date_and_clock(std::string_view cell) {
  return (!parse_number(cell) || cell.size() >= std::size("20240513100000") - 1) && is_written_time(cell) &&
         (!parse_number(cell) || (cell.starts_with("20") && cell.find_first_not_of("0123456789") >= 14));
}

bool is_unix_time(double number) {
  constexpr std::array kUnitsPerS{1.0, 1e3, 1e6, 1e9};
  return std::ranges::any_of(kUnitsPerS,
                             [&](double units) { return number > 9e8 * units && number < 4e9 * units; });
}

int exponent_of(const std::vector<double>& times, double usual_period_s) {
  const double period = usual_step(times);
  int best = 0;
  const auto misfit = [&](int exponent) {
    return std::abs(std::log10(period * std::pow(10.0, exponent - 9) / usual_period_s));
  };
  for (const int exponent : {0, 3, 6, 9}) {
    const double seconds = times.front() * std::pow(10.0, exponent - 9);
    // A tracker may report every hour. Weeks of uptime in milliseconds look alike, but have rounder steps.
    const bool is_whole_minutes = exponent == 9 && std::fmod(period, 300) == 0 && std::fmod(period, 500) != 0;
    if (seconds > 9e8 && seconds < 4e9 && (period == 0 || misfit(exponent) < 3 || is_whole_minutes))
      return exponent;  // A date of our era.
    if (period > 0 && seconds < 4e9 && misfit(exponent) < misfit(best)) best = exponent;
  }
  return best;
}

// Plain seconds have digits from 60 to 99 too. Packed ones leap over them.
bool leaps_at_minutes(const std::vector<double>& numbers) {
  const double step = usual_step(numbers);
  return numbers.front() > 1e4 && step < 40 && std::ranges::adjacent_find(numbers, [&](double a, double b) {
                                                 return std::floor(b / 100) > std::floor(a / 100) &&
                                                        std::abs(b - a - 40 - step) < step;
                                               }) != numbers.end();
}

// By a comment, or by a header such as "Date (MM/DD/YYYY)". Columbus's loggers write yymmdd after INDEX and
// TAG.
std::optional<DateOrder> stated_order(const Table& table) {
  const std::string preamble = lower_case(table.preamble());
  for (std::size_t i = 0; i < kOrders.size(); ++i) {
    if (preamble.find(kOrderNames[i]) != std::string::npos) return kOrders[i];
  }
  const std::size_t day = preamble.find("dd");
  const std::size_t month = preamble.rfind("mm", day == std::string::npos ? 0 : day + 3);
  const std::size_t year = preamble.find("yy");
  if (std::max({day, month, year}) != std::string::npos)
    return year < day ? DateOrder::kYearFirst : day < month ? DateOrder::kDayFirst : DateOrder::kMonthFirst;
  return table.column({"index"}) && table.column({"tag"}) ? std::optional(DateOrder::kYearFirst)
                                                          : std::nullopt;
}

}  // namespace

std::optional<std::size_t> named_time_column(const Table& table) {
  return table.column({"timestamp",  "timestampns",    "timestampus", "timestampms",    "timestamps",
                       "time",       "timens",         "timeus",      "timems",         "times",
                       "t",          "datetime",       "utc",         "timeutc",        "utctime",
                       "gpstime",    "frametimestamp", "unixtime",    "unixtimemillis", "utctimemillis",
                       "epoch",      "datetimeutc",    "localtime",   "timelocal",      "localdatetime",
                       "recordedat", "fixtime",        "devicetime",  "date",           "timesincestartinms",
                       "loggingtime"});
}

TimeColumn::TimeColumn(Table& table, double usual_period_s) {
  choose_columns(table, usual_period_s);
  if (kind_ == Kind::kGpsWeek) return;
  const std::vector<std::string_view> cells = sampled_cells(table, index_);
  const auto most_are = [&](const auto& is) {
    return 2 * std::ranges::count_if(cells, is) > std::ssize(cells);
  };
  if (most_are(has_date_and_clock)) {
    day_index_.reset();
    kind_ = Kind::kWritten;
  } else if (most_are([](std::string_view cell) { return cell.find(':') < 3; })) {
    kind_ = day_index_ ? Kind::kWritten : Kind::kClockAlone;
  } else {
    judge_numbers(table, usual_period_s);
  }
  if (kind_ == Kind::kClockAlone)
    first_ns_ = parse_written_time(fmt::format("1970-01-01 {}", cells[0])).value_or(WrittenTime()).time_ns;
  if (kind_ == Kind::kWritten || kind_ == Kind::kSecondsOfDay) judge_order(table);
  if (kind_ == Kind::kNumber) day_index_.reset();
  has_zone_ = has_zone_ || lower_case(table.name(index_)).find("utc") != std::string::npos;
}

void TimeColumn::choose_columns(Table& table, double usual_period_s) {
  const std::optional<std::size_t> named = named_time_column(table);
  const std::optional<std::size_t> week = table.column({"gpsweek", "week", "weeknumber", "wn"});
  const std::optional<std::size_t> of_week =
      table.column({"gpstow", "tow", "itow", "gpssow", "sow", "gpsseconds", "secondsofweek", "timeofweek",
                    "gpstime", "seconds"});
  if (week && (of_week || named) &&
      (!named || named == of_week ||
       !(numbers_in(sampled_cells(table, *named)).empty() ||
         numbers_in(sampled_cells(table, *named))[0] > 604'800))) {
    kind_ = Kind::kGpsWeek;
    index_ = of_week ? *of_week : named.value();
    day_index_ = week;
    exponent_ = table.unit(index_) == "ms" || index_ == table.column({"itow"}) ? 6 : 9;
    return;
  }
  index_ = named.value_or(0);
  day_index_ = table.column({"date", "utcdate", "dateutc", "localdate"});
  if (day_index_ == index_) day_index_.reset();
  table.rewind();
  if (named || !table.next()) return;
  for (std::size_t i = 0; i < table.width(); ++i) {
    const std::string_view cell = table.optional_cell(i);
    const std::string_view next = table.optional_cell(i + 1);
    const bool is_date =
        !parse_number(cell) && next.find(':') < 3 && is_written_time(fmt::format("{} {}", cell, next));
    if (!is_date && !has_date_and_clock(cell) && !is_unix_time(parse_number(cell).value_or(0))) continue;
    if (i > 0 && parse_number(cell) && parse_number(table.optional_cell(0)) > 1e6)
      break;  // The first is a time of its own.
    index_ = is_date ? i + 1 : i;
    if (is_date) day_index_ = i;
    return;
  }
  // The first column is the time by custom, unless its name or its numbers say otherwise. Those of degrees
  // hardly change.
  const std::vector<double> numbers = numbers_in(sampled_cells(table, 0));
  const bool is_other = table.column({"id", "index", "no", "nr", "n", "seq", "point", "x", "y"}) == 0U ||
                        table.column_with("lat") == 0U || table.column_with("lon") == 0U ||
                        table.column_with("lng") == 0U;
  if (is_other || (usual_period_s >= 1 && numbers.size() > 2 && std::abs(numbers[0]) <= 180 &&
                   usual_step(numbers) < 0.005))
    throw InputError(table.file(), 0, "no column holds a time",
                     "Add one, and name it time in the first line");
}

void TimeColumn::judge_numbers(Table& table, double usual_period_s) {
  static const std::map<std::string, int> units{{"ns", 0}, {"us", 3},  {"\xc2\xb5s", 3}, {"ms", 6},
                                                {"s", 9},  {"sec", 9}, {"nanosec", 0},   {"nanosecond", 0}};
  const std::vector<std::string_view> cells = sampled_cells(table, index_);
  const std::vector<double> numbers = numbers_in(cells);
  const auto unit = units.find(table.unit(index_));
  if (unit != units.end()) exponent_ = unit->second;
  if (unit != units.end() || numbers.empty()) return;
  const double step = usual_step(numbers);
  const bool may_be_packed = std::ranges::all_of(
      cells, [](std::string_view cell) { return !parse_number(cell) || parse_packed_clock(cell); });
  // Days from 1982 on, whose steps would be far too short for seconds.
  if (numbers[0] > 30'000 && numbers[0] < 73'000 && step > 0 && step < 0.008 * usual_period_s) {
    kind_ = Kind::kSpreadsheetDays;
    has_zone_ = false;
    for (const std::string_view cell : cells)
      exponent_ =
          std::max(exponent_, static_cast<int>(cell.size()) - static_cast<int>(std::size("45425.") - 1));
  } else if (day_index_ && may_be_packed) {
    kind_ = Kind::kWritten;
  } else if (day_index_ && std::ranges::max(numbers) <= 86'400 && numbers[0] > 0) {
    kind_ = Kind::kSecondsOfDay;
  } else if (may_be_packed && leaps_at_minutes(numbers)) {
    kind_ = Kind::kClockAlone;
  } else {
    exponent_ = exponent_of(numbers, usual_period_s);
  }
}

std::string TimeColumn::text_of(const Table& table) const {
  const std::string_view clock = kind_ == Kind::kSecondsOfDay ? "00:00" : table.optional_cell(index_);
  return day_index_ ? fmt::format("{} {}", table.optional_cell(day_index_), clock) : std::string(clock);
}

// The order that reads the most rows wins, and then the one that keeps them closest together.
void TimeColumn::judge_order(Table& table) {
  struct Tally {
    std::size_t unread = 0;
    std::int64_t from_ns = INT64_MAX / 2;
    std::int64_t to_ns = 0;
    [[nodiscard]] std::pair<std::size_t, std::int64_t> cost() const { return {unread, to_ns - from_ns}; }
  };
  constexpr std::size_t kMostTried = 2000;
  std::array<Tally, kOrders.size()> tallies;
  std::string first;
  table.rewind();
  for (std::size_t row = 0; table.next(); ++row) {
    if (row % (1 + table.rows() / kMostTried) != 0 && row + 1 != table.rows()) continue;
    const std::string text = text_of(table);
    for (std::size_t i = 0; i < kOrders.size(); ++i) {
      const std::optional<WrittenTime> time = parse_written_time(text, kOrders[i]);
      tallies[i].unread += time ? 0 : 1;
      if (!time) continue;
      tallies[i] = {tallies[i].unread, std::min(tallies[i].from_ns, time->time_ns),
                    std::max(tallies[i].to_ns, time->time_ns)};
      if (first.empty()) first = text;
      has_zone_ = time->has_zone;
    }
  }
  // Packed digits mostly begin with the year, and AM and PM go with the month. Dots never follow a month.
  const bool is_packed = first.find_first_not_of("0123456789") > 4;
  const bool is_dotted = first.find('.') < 3;
  std::size_t best = is_packed ? 2 : lower_case(first).ends_with('m') && !is_dotted ? 1 : 0;
  for (std::size_t i = 0; i < kOrders.size(); ++i) best = tallies[i].cost() < tallies[best].cost() ? i : best;
  const std::optional<DateOrder> stated = stated_order(table);
  order_ = stated.value_or(kOrders[best]);
  const auto is_rival = [&](const Tally& other) {
    return other.cost() == tallies[best].cost() && other.from_ns != tallies[best].from_ns;
  };
  const bool is_in_doubt = !is_dotted && std::ranges::any_of(tallies, is_rival);
  order_is_shown_ = !stated && !is_in_doubt && order_ != DateOrder::kYearFirst && !parse_date_time(first);
  if (stated || !is_in_doubt) return;
  doubt_ = fmt::format(
      "{}: nothing shows the order of the date in {}, so it is read {}, as {}. If that is wrong, add a first "
      "line such as \"# {}\".",
      table.file().string(), excerpt(first), kOrderNames[best],
      format_date_time(tallies[best].from_ns).substr(0, 10), kOrderNames[best == 0 ? 1 : 0]);
}

std::string TimeColumn::order_comment() const {
  return order_is_shown_ ? fmt::format("# {}\n", kOrderNames.at(static_cast<std::size_t>(order_))) : "";
}

std::int64_t TimeColumn::time_ns(const Table& table) const {
  constexpr std::size_t kFewestExactDigits = 13;
  const std::string_view text = table.cell(index_);
  std::optional<std::int64_t> time_ns;
  if (kind_ == Kind::kNumber) {
    time_ns = parse_scaled(text, exponent_);
    if (time_ns > kEraBeginsNs / 10 && text.find_first_of("eE") < kFewestExactDigits)
      table.fail("the time " + excerpt(text) + " has lost its digits, as when a spreadsheet rounds it",
                 "Use the original file, or import that column as text");
    if (!time_ns) time_ns = parse_date_time(text);
  } else if (kind_ == Kind::kSpreadsheetDays) {
    time_ns = parse_spreadsheet_days(text, exponent_);
  } else if (kind_ == Kind::kGpsWeek) {
    if (const auto gps_ns = parse_gps_week(table.optional_cell(day_index_), text, exponent_))
      time_ns = utc_of_gps_time(*gps_ns);
  } else if (kind_ == Kind::kWritten && parse_date_time(text)) {
    time_ns = parse_date_time(text);
  } else if (const auto written = parse_written_time(
                 (kind_ == Kind::kClockAlone ? "1970-01-01 " : "") + text_of(table), order_)) {
    time_ns = written->time_ns;
    if (kind_ == Kind::kClockAlone && *time_ns < first_ns_ - kNsPerDay / 2) *time_ns += kNsPerDay;
    const std::optional<std::int64_t> of_day_ns = kind_ == Kind::kSecondsOfDay ? parse_scaled(text, 9) : 0;
    time_ns = of_day_ns ? std::optional(*time_ns + *of_day_ns) : std::nullopt;
  }
  if (!time_ns)
    table.fail(excerpt(kind_ == Kind::kWritten ? text_of(table) : text) + " is not a time",
               "Give a number of ns, us, ms or s, or ISO 8601");
  return *time_ns;
}

}  // namespace wayfix
