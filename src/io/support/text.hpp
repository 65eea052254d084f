#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "io/support/input_error.hpp"

namespace wayfix {

/// A whole file. Throws InputError if it is missing, unreadable or empty.
std::string read_bytes(const Path& file);

/// No more than its first `count` bytes.
std::string read_head(const Path& file, std::size_t count);

inline constexpr std::size_t kLongestLine = 1 << 16;
inline constexpr std::size_t kAnyLineLength = std::string::npos;

/// A whole file as UTF-8 without a byte-order mark; UTF-16 is converted. The zeros that a loss of power
/// leaves at a file's end are dropped. A line over the limit is refused before the rest is read.
std::string read_text(const Path& file, std::size_t longest_line = kLongestLine);

inline bool ends_a_line(std::string_view text) {
  return text.ends_with('\n') || text.ends_with('\r');
}

/// September 2001. A time before it counts from a boot, or has lost digits.
inline constexpr std::int64_t kEraBeginsNs = 1'000'000'000'000'000'000;

/// Without blanks, and the zeros with which some loggers pad their cells.
std::string_view trimmed(std::string_view text);
std::string lower_case(std::string_view text);

/// The line, from 1, in which this byte lies.
std::size_t line_at(std::string_view text, std::ptrdiff_t offset);

/// Lines end in LF, CRLF or CR.
std::vector<std::string_view> split_lines(std::string_view text);

/// For a format that ends every line: without a last one that has no end, which is noted as a cut.
std::vector<std::string_view> whole_lines(std::string_view text, const Path& file, Warnings& warnings);

/// At `separator`, or at runs of blanks if that is a space. Cells lose their padding and quotes.
void split_cells(std::string_view line, char separator, std::vector<std::string_view>& cells);

/// A finite number, with a decimal point or comma.
std::optional<double> parse_number(std::string_view text);

/// A decimal number times ten to `exponent`, rounded, with no detour through a double.
std::optional<std::int64_t> parse_scaled(std::string_view text, int exponent);

/// ISO 8601, as nanoseconds since 1970. Without a zone it is UTC.
std::optional<std::int64_t> parse_date_time(std::string_view text);
/// It ends in Z only if the time is known to be UTC.
std::string format_date_time(std::int64_t time_ns, bool is_utc = true);

/// The same on every machine and in every release.
std::uint64_t stable_hash(std::string_view text);

/// Safe in XML and HTML, as content or between quotes. Control characters become spaces.
std::string markup_escaped(std::string_view text);

/// A CSV cell, quoted where it must be. A spreadsheet would run text that starts with =, +, - or @ as a
/// formula, so such text gets an apostrophe before it.
std::string csv_cell(std::string_view text);

/// A number with so many decimals, or an empty cell.
std::string csv_cell(const std::optional<double>& value, int decimals);

/// A short, printable form of some input, for a message.
std::string excerpt(std::string_view text);

}  // namespace wayfix
