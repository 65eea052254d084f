#pragma once

#include <string>

#include "io/support/written_time.hpp"

namespace wayfix {

class Table;

/// Where a table has its times, and how they are written. That is judged once, from the header and the rows.
class TimeColumn {
 public:
  TimeColumn() = default;
  /// `usual_period_s` settles the unit of plain numbers where nothing else does. Throws InputError if no
  /// column is a time. It leaves the table at any row.
  TimeColumn(Table& table, double usual_period_s);

  [[nodiscard]] std::size_t index() const { return index_; }
  /// The last of its columns, since the date or the week may have one of its own.
  [[nodiscard]] std::size_t last_index() const { return std::max(index_, day_index_.value_or(0)); }
  /// Of the table's row in hand. Throws InputError.
  [[nodiscard]] std::int64_t time_ns(const Table& table) const;
  /// False for a calendar's times that do not say which zone they are in.
  [[nodiscard]] bool has_zone() const { return has_zone_; }
  /// A warning, if the dates may be read in several orders.
  [[nodiscard]] const std::string& doubt() const { return doubt_; }
  /// A comment line that tells a part of the table what the whole has shown; empty for nothing.
  [[nodiscard]] std::string order_comment() const;

 private:
  enum class Kind : std::uint8_t {
    kNumber,
    kWritten,
    kClockAlone,
    kSecondsOfDay,
    kSpreadsheetDays,
    kGpsWeek
  };

  void choose_columns(Table& table, double usual_period_s);
  void judge_numbers(Table& table, double usual_period_s);
  void judge_order(Table& table);
  [[nodiscard]] std::string text_of(const Table& table) const;

  Kind kind_ = Kind::kNumber;
  std::size_t index_ = 0;
  std::optional<std::size_t> day_index_;
  /// The power of ten from a number's unit to nanoseconds; for a spreadsheet's days, their decimals.
  int exponent_ = 0;
  DateOrder order_ = DateOrder::kYearFirst;
  /// The rows, and not the header, have shown that order.
  bool order_is_shown_ = false;
  bool has_zone_ = true;
  /// Of times without a date: the first, so that those after midnight can be told.
  std::int64_t first_ns_ = 0;
  std::string doubt_;
};

/// The column whose name is that of a time.
std::optional<std::size_t> named_time_column(const Table& table);

}  // namespace wayfix
