#pragma once

#include <initializer_list>
#include <optional>
#include <string>
#include <vector>

#include "io/support/bad_rows.hpp"
#include "io/support/text.hpp"
#include "io/support/time_column.hpp"

namespace wayfix {

/// What loggers write for a value that they do not have.
bool is_unknown(std::string_view cell);

/// A text file of rows, as programs write it and as spreadsheets save it. Rows are visited in turn with
/// `next`, and every failure names the file and the line.
class Table {
 public:
  /// A last row that was cut short is left out, with a warning.
  Table(Path file, Warnings& warnings);
  Table(const Table&) = delete;
  Table& operator=(const Table&) = delete;

  /// The first column that has one of these names. Names are compared in lower case, without their unit
  /// and without anything but letters and digits.
  [[nodiscard]] std::optional<std::size_t> column(std::initializer_list<std::string_view> names) const;
  /// The only column whose name has this part.
  [[nodiscard]] std::optional<std::size_t> column_with(std::string_view part) const;
  /// As the header has it; empty without one.
  [[nodiscard]] std::string name(std::size_t column) const {
    return column < header_.size() ? header_[column] : "";
  }
  /// For a message: its number, and its name if it has one.
  [[nodiscard]] std::string describe(std::size_t column) const;
  /// What the header has in brackets, or after the last underscore, in lower case.
  [[nodiscard]] std::string unit(std::size_t column) const;
  [[nodiscard]] std::size_t width() const { return width_; }
  [[nodiscard]] std::size_t rows() const { return rows_.size(); }
  [[nodiscard]] const Path& file() const { return file_; }

  /// Finds the column of times and its unit. `usual_period_s` settles the unit where nothing else does.
  void find_time(double usual_period_s);
  /// The column that is number `index` when the time's is not counted.
  [[nodiscard]] std::size_t after_time(std::size_t index) const {
    return is_time_first_ ? time_.last_index() + 1 + index : index < time_.index() ? index : index + 1;
  }

  [[nodiscard]] bool has_named_time() const { return named_time_column(*this).has_value(); }
  [[nodiscard]] const TimeColumn& time_column() const { return time_; }

  bool next();
  /// The next row is the first again.
  void rewind() { visited_ = 0; }
  /// The row in hand, and all that stands before the first one, as they are in the file.
  [[nodiscard]] std::string_view line() const { return lines_[rows_[visited_ - 1]]; }
  [[nodiscard]] std::string_view preamble() const {
    return std::string_view(text_).substr(0, lines_[rows_.front()].data() - text_.data());
  }
  /// Calls `read` at each row. The odd one at which it throws InputError is left out, and counted.
  template <class Read>
  void for_each_row(Warnings& warnings, const Read& read) {
    BadRows bad;
    while (next()) bad.attempt(read);
    bad.settle(warnings);
  }
  [[nodiscard]] std::int64_t time_ns() const { return time_.time_ns(*this); }
  [[nodiscard]] std::string_view cell(std::size_t column) const;
  /// Empty for no column, and in a row that ends before it.
  [[nodiscard]] std::string_view optional_cell(std::optional<std::size_t> column) const {
    return column && *column < cells_.size() ? cells_[*column] : std::string_view();
  }
  [[nodiscard]] double number(std::size_t column) const;
  /// Empty for no column, an empty cell or "NaN". A unit after the number is passed over.
  [[nodiscard]] std::optional<double> optional_number(std::optional<std::size_t> column) const;

  [[noreturn]] void fail(const std::string& cause, const std::string& remedy) const;

 private:
  void find_layout();
  [[nodiscard]] bool last_row_is_cut();

  Path file_;
  std::string text_;
  std::vector<std::string_view> lines_;
  /// Indices of the lines that hold data.
  std::vector<std::size_t> rows_;
  std::vector<std::string> header_;
  char separator_ = ',';
  std::size_t width_ = 0;
  TimeColumn time_;
  bool is_time_first_ = true;
  std::size_t visited_ = 0;
  std::vector<std::string_view> cells_;
};

}  // namespace wayfix
