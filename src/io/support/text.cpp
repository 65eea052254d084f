#include "io/support/text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <chrono>
#include <cmath>
#include <fstream>

namespace wayfix {
namespace {

bool is_digit(char c) {
  return c >= '0' && c <= '9';
}

// Only numbers and column names matter in these files, so a character beyond 16 bits need not survive.
std::string from_utf16(std::string_view bytes, bool big_endian) {
  std::string text;
  for (std::size_t i = 0; i + 1 < bytes.size(); i += 2) {
    const unsigned first = static_cast<unsigned char>(bytes[i]);
    const unsigned second = static_cast<unsigned char>(bytes[i + 1]);
    const unsigned code = big_endian ? first << 8U | second : second << 8U | first;
    if (code >= 0x800) text += static_cast<char>(0xe0U | code >> 12U);
    if (code >= 0x80)
      text += static_cast<char>(code >= 0x800 ? 0x80U | (code >> 6U & 0x3fU) : 0xc0U | code >> 6U);
    text += static_cast<char>(code >= 0x80 ? 0x80U | (code & 0x3fU) : code);
  }
  return text;
}

// Takes `count` digits off the front.
std::optional<int> take_digits(std::string_view& text, std::size_t count) {
  if (text.size() < count || !std::all_of(text.begin(), text.begin() + count, is_digit)) return std::nullopt;
  int value = 0;
  for (const char digit : text.substr(0, count)) value = 10 * value + (digit - '0');
  text.remove_prefix(count);
  return value;
}

bool take_one_of(std::string_view& text, std::string_view choices) {
  if (text.empty() || choices.find(text.front()) == std::string_view::npos) return false;
  text.remove_prefix(1);
  return true;
}

std::optional<int> zone_minutes(std::string_view text) {
  if (text.empty() || text == "Z" || text == "z" || text == "UTC") return 0;
  const int sign = text.front() == '-' ? -1 : 1;
  if (!take_one_of(text, "+-")) return std::nullopt;
  const std::optional<int> hours = take_digits(text, 2);
  take_one_of(text, ":");
  const std::optional<int> minutes = text.empty() ? 0 : take_digits(text, 2);
  if (!hours || !minutes || !text.empty()) return std::nullopt;
  return sign * (*hours * 60 + *minutes);
}

std::uintmax_t size_of(const Path& file) {
  std::error_code error;
  const std::uintmax_t size = std::filesystem::file_size(file, error);
  if (error) throw InputError(file, 0, "cannot be read: " + error.message(), "Check the path");
  if (size == 0)
    throw InputError(file, 0, "the file is empty",
                     "Copy it again, or remove it if that sensor was not recorded");
  return size;
}

// Goes through the file with little memory.
void check_lines(const Path& file, std::size_t longest_line) {
  constexpr std::size_t kMostLines = 50'000'000;
  std::ifstream stream(file, std::ios::binary);
  std::string piece(kLongestLine, '\0');
  std::size_t line = 1;
  std::size_t length = 0;
  while (stream.read(piece.data(), std::ssize(piece)).gcount() > 0) {
    for (const char c : std::string_view(piece.data(), stream.gcount())) {
      line += c == '\n' ? 1 : 0;
      length = c == '\n' || c == '\r' ? 0 : length + 1;
      if (length > longest_line)
        throw InputError(file, line, fmt::format("the line is longer than {} KiB", longest_line >> 10U),
                         "Check that this is the right file");
    }
    if (line > kMostLines)
      throw InputError(file, 0, "the file has more than 50 million lines", "Split the recording");
  }
}

}  // namespace

std::string read_head(const Path& file, std::size_t count) {
  std::string bytes(std::min<std::uintmax_t>(size_of(file), count), '\0');
  std::ifstream stream(file, std::ios::binary);
  if (!stream.read(bytes.data(), std::ssize(bytes)))
    throw InputError(file, 0, "cannot be read", "Check its permissions");
  return bytes;
}

std::string read_bytes(const Path& file) {
  constexpr std::uintmax_t kLargestBytes = std::uintmax_t{2} << 30U;
  if (size_of(file) > kLargestBytes)
    throw InputError(file, 0, "the file is larger than 2 GiB", "Split the recording");
  return read_head(file, kLargestBytes);
}

std::string read_text(const Path& file, std::size_t longest_line) {
  if (size_of(file) > longest_line) check_lines(file, longest_line);
  std::string text = read_bytes(file);
  if (text.starts_with("\xff\xfe") || text.starts_with("\xfe\xff")) {
    text = from_utf16(text, text[0] == '\xfe');
  } else if (text.size() > 3 && (text[0] == 0) != (text[1] == 0) && (text[0] == 0) == (text[2] == 0)) {
    text = from_utf16(text, text[0] == 0);
  }
  if (text.starts_with("\xef\xbb\xbf")) text.erase(0, 3);
  text.erase(text.find_last_not_of('\0') + 1);
  return text;
}

std::string_view trimmed(std::string_view text) {
  const auto is_blank = [](char c) { return c == ' ' || c == '\t' || c == '\x1a' || c == '\0'; };
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return lower;
}

std::size_t line_at(std::string_view text, std::ptrdiff_t offset) {
  return 1 + std::count(text.begin(), text.begin() + std::clamp<std::ptrdiff_t>(offset, 0, std::ssize(text)),
                        '\n');
}

std::vector<std::string_view> split_lines(std::string_view text) {
  const char end_of_line = text.find('\n') == std::string_view::npos ? '\r' : '\n';
  std::vector<std::string_view> lines;
  while (!text.empty()) {
    const std::size_t end = std::min(text.find(end_of_line), text.size());
    std::string_view line = text.substr(0, end);
    while (line.ends_with('\r')) line.remove_suffix(1);
    lines.push_back(line);
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return lines;
}

std::vector<std::string_view> whole_lines(std::string_view text, const Path& file, Warnings& warnings) {
  std::vector<std::string_view> lines = split_lines(text);
  // An editor may have taken only the line's end.
  if (lines.size() > 1 && !ends_a_line(text) && lines.back().size() + 2 < lines[lines.size() - 2].size()) {
    warnings.note_cut(file, lines.size());
    lines.pop_back();
  }
  return lines;
}

void split_cells(std::string_view line, char separator, std::vector<std::string_view>& cells) {
  cells.clear();
  if (separator == ' ') line = trimmed(line);
  bool quoted = false;
  std::size_t start = 0;
  for (std::size_t i = 0; i <= line.size(); ++i) {
    if (i < line.size() && line[i] == '"') quoted = !quoted;
    if (i < line.size() && (quoted || (line[i] != separator && (separator != ' ' || line[i] != '\t'))))
      continue;
    std::string_view cell = trimmed(line.substr(start, i - start));
    start = i + 1;
    if (separator == ' ' && cell.empty()) continue;
    if (cell.size() > 1 && cell.front() == '"' && cell.back() == '"')
      cell = trimmed(cell.substr(1, cell.size() - 2));
    cells.push_back(cell);
  }
}

std::optional<double> parse_number(std::string_view text) {
  std::string with_point;
  if (text.find(',') != std::string_view::npos) {
    with_point = text;
    std::replace(with_point.begin(), with_point.end(), ',', '.');
    text = with_point;
  }
  take_one_of(text, "+");
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || !std::isfinite(value)) return std::nullopt;
  return value;
}

std::optional<std::int64_t> parse_scaled(std::string_view text, int exponent) {
  constexpr double kLargest = 4e18;
  const std::optional<double> rough = parse_number(text);
  if (!rough || std::abs(*rough) * std::pow(10.0, exponent) > kLargest) return std::nullopt;
  if (*rough == 0) return 0;
  take_one_of(text, "+-");
  if (const std::size_t e = text.find_first_of("eE"); e != std::string_view::npos) {
    exponent += static_cast<int>(std::clamp(parse_number(text.substr(e + 1)).value_or(0), -1e6, 1e6));
    text = text.substr(0, e);
  }
  int whole_digits = static_cast<int>(std::min(text.find_first_of(".,"), text.size())) + exponent;
  std::int64_t value = 0;
  for (const char c : text) {
    if (!is_digit(c)) continue;
    if (whole_digits <= 0) {
      value += whole_digits == 0 && c >= '5' ? 1 : 0;
      break;
    }
    value = value * 10 + (c - '0');
    --whole_digits;
  }
  for (; whole_digits > 0; --whole_digits) value *= 10;
  return *rough < 0 ? -value : value;
}

std::optional<std::int64_t> parse_date_time(std::string_view text) {
  const auto field = [&](std::string_view before, std::size_t digits) {
    return before.empty() || take_one_of(text, before) ? take_digits(text, digits).value_or(-1) : -1;
  };
  const int year = field("", 4);
  const int month = field("-/", 2);
  const int day = field("-/", 2);
  const int hour = field("Tt ", 2);
  const int minute = field(":", 2);
  if (std::min({month, day, hour, minute}) < 0 || year < 1900 || year > 2100 || hour > 24 || minute > 59 ||
      !take_one_of(text, ":"))
    return std::nullopt;
  const std::size_t length = std::min(text.find_first_not_of("0123456789.,"), text.size());
  const std::optional<std::int64_t> second_ns = parse_scaled(text.substr(0, length), 9);
  const std::optional<int> zone = zone_minutes(trimmed(text.substr(length)));
  const std::chrono::year_month_day date = std::chrono::year(year) / month / day;
  if (!second_ns || *second_ns >= 61'000'000'000 || !zone || !date.ok()) return std::nullopt;
  const std::int64_t days = std::chrono::sys_days(date).time_since_epoch().count();
  return ((days * 24 + hour) * 60 + minute - *zone) * 60'000'000'000 + *second_ns;
}

std::string format_date_time(std::int64_t time_ns, bool is_utc) {
  using std::chrono::floor;
  const auto time = floor<std::chrono::milliseconds>(
      std::chrono::sys_time<std::chrono::nanoseconds>(std::chrono::nanoseconds(time_ns)));
  const std::chrono::year_month_day date(floor<std::chrono::days>(time));
  const std::chrono::hh_mm_ss clock(time - floor<std::chrono::days>(time));
  return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}.{:03}{}", static_cast<int>(date.year()),
                     static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()),
                     clock.hours().count(), clock.minutes().count(), clock.seconds().count(),
                     clock.subseconds().count(), is_utc ? "Z" : "");
}

std::uint64_t stable_hash(std::string_view text) {
  std::uint64_t hash = 0xcbf29ce484222325;  // FNV-1a.
  for (const char c : text) hash = (hash ^ static_cast<unsigned char>(c)) * 0x100000001b3;
  return hash;
}

std::string markup_escaped(std::string_view text) {
  std::string safe;
  for (const char c : text) {
    if (std::string_view("<>&\"'").find(c) != std::string_view::npos) {
      safe += fmt::format("&#{};", int{c});
    } else {
      safe += static_cast<unsigned char>(c) < ' ' ? ' ' : c;
    }
  }
  return safe;
}

std::string csv_cell(std::string_view text) {
  std::string cell = text.find_first_of("=+-@\t\r") == 0 ? "'" : "";
  for (const char c : text) cell.append(c == '"' ? 2 : 1, c);
  return text.find_first_of(",;\"\n\r\t") == std::string_view::npos ? cell : '"' + cell + '"';
}

std::string csv_cell(const std::optional<double>& value, int decimals) {
  return value ? fmt::format("{:.{}f}", *value, decimals) : "";
}

std::string excerpt(std::string_view text) {
  constexpr std::size_t kLongest = 40;
  std::string shown(text.substr(0, kLongest));
  std::replace_if(
      shown.begin(), shown.end(), [](char c) { return c < ' ' || c > '~'; }, '?');
  return "\"" + shown + (text.size() > kLongest ? "...\"" : "\"");
}

}  // namespace wayfix
