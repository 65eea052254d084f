#include <array>
#include <map>
#include "io/support/bytes.hpp"
#include "io/support/fix_quality.hpp"
#include "io/support/text.hpp"
#include "io/tracks/track_points.hpp"
#include "io/tracks/track_readers.hpp"

namespace wayfix {
namespace {

// By the FIT profile.
constexpr int kFitRecord = 20;
constexpr int kFitGpsMetadata = 160;
constexpr int kFitTimeCorrelation = 162;
// A smaller time counts from the device's start.
constexpr std::int64_t kFitFirstDateS = 0x10000000;
enum FitField {
  kFitLatitude,
  kFitLongitude,
  kFitAltitude,
  kFitSpeed = 6,
  kFitAccuracy = 31,
  kFitWideSpeed = 73,
  kFitWideAltitude = 78,
  kFitTime = 253
};

// A definition message says how the data messages of one local type are laid out.
struct FitLayout {
  int kind = -1;
  std::endian order = std::endian::little;
  /// Of each field by its number: where it begins, and its bytes.
  std::map<int, std::pair<std::size_t, std::size_t>> fields;
  std::size_t size = 0;

  /// All bits set, but for a sign, means none.
  [[nodiscard]] std::optional<double> value(std::string_view message, int number) const {
    const auto found = fields.find(number);
    if (found == fields.end()) return std::nullopt;
    const auto [at, bytes] = found->second;
    const auto known = [&, offset = at]<class Number>(Number /*kind*/) {
      const auto raw = number_at<Number>(message, offset, order);
      return raw == std::numeric_limits<Number>::max() ? std::nullopt : std::optional<double>(raw);
    };
    if (bytes == 4) return number <= kFitLongitude ? known(std::int32_t{}) : known(std::uint32_t{});
    return bytes == 2 ? known(std::uint16_t{}) : bytes == 1 ? known(std::uint8_t{}) : std::nullopt;
  }
};

// Returns its size.
std::size_t read_fit_layout(std::string_view bytes, bool has_developer_fields, FitLayout& layout) {
  const auto byte = [&](std::size_t at) { return number_at<std::uint8_t>(bytes, at); };
  layout = {.order = byte(1) == 0 ? std::endian::little : std::endian::big};
  layout.kind = number_at<std::uint16_t>(bytes, 2, layout.order);
  std::size_t at = 4;
  for (int list = 0; list < (has_developer_fields ? 2 : 1); ++list) {
    for (int count = byte(at++); count > 0; --count, at += 3) {
      if (list == 0) layout.fields[byte(at)] = {layout.size, byte(at + 1)};
      layout.size += byte(at + 1);
    }
  }
  return at;
}

std::optional<StatedPoint> fit_point(const FitLayout& layout, std::string_view message,
                                     std::optional<std::int64_t> time_s, std::int64_t started_s) {
  constexpr std::int64_t kFitEpochS = 631'065'600;
  if (time_s && *time_s < kFitFirstDateS) *time_s += started_s > 0 ? started_s : -kFitEpochS;
  constexpr double kSemicircleDeg = 180.0 / 2147483648.0;
  const auto either = [&](int wide, int plain) {
    return layout.value(message, layout.value(message, wide) ? wide : plain);
  };
  const auto latitude = layout.value(message, kFitLatitude);
  const auto longitude = layout.value(message, kFitLongitude);
  if (!latitude || !longitude) return std::nullopt;
  const std::optional<double> altitude = either(kFitWideAltitude, kFitAltitude);
  GnssFix fix{0,
              {*latitude * kSemicircleDeg, *longitude * kSemicircleDeg, altitude ? *altitude / 5 - 500 : 0},
              altitude.has_value(),
              if_above(layout.value(message, kFitAccuracy), 0)};
  if (const auto speed = either(kFitWideSpeed, kFitSpeed)) fix.speed_m_s = *speed / 1000;
  return StatedPoint{fix, time_s ? std::optional((*time_s + kFitEpochS) * 1'000'000'000) : std::nullopt};
}

// When a VIRB was started, by a message that has both of its clocks.
std::optional<std::int64_t> fit_start_s(const FitLayout& layout, std::string_view message) {
  if (layout.kind != kFitGpsMetadata && layout.kind != kFitTimeCorrelation) return std::nullopt;
  const std::optional<double> date = layout.value(message, layout.kind == kFitGpsMetadata ? 6 : kFitTime);
  const std::optional<double> own = layout.value(message, layout.kind == kFitGpsMetadata ? kFitTime : 1);
  return date >= kFitFirstDateS && own && *own < kFitFirstDateS
             ? std::optional(std::llround(date.value() - *own))
             : std::nullopt;
}

// Calls `visit` with each data message, its layout and its time. Returns false if the last is cut off.
template <class Visit>
bool visit_fit_messages(const Path& file, std::string_view rest, const Visit& visit) {
  std::array<FitLayout, 16> layouts;
  std::optional<std::int64_t> time_s;
  while (!rest.empty()) {
    const unsigned header = number_at<std::uint8_t>(rest, 0);
    rest.remove_prefix(1);
    // A compressed header has the low five bits of the time.
    const bool is_compressed = (header & 0x80U) != 0;
    const bool is_layout = !is_compressed && (header & 0x40U) != 0;
    FitLayout& layout = layouts[is_compressed ? header >> 5U & 3U : header & 15U];
    const std::size_t size = is_layout ? read_fit_layout(rest, (header & 0x20U) != 0, layout) : layout.size;
    if (size > rest.size()) return false;
    const std::string_view message = rest.substr(0, size);
    rest.remove_prefix(size);
    if (is_layout) continue;
    if (layout.kind < 0)
      throw InputError(file, 0, "a message has no definition before it", "Copy the file again");
    if (is_compressed && time_s) *time_s += (header - static_cast<unsigned>(*time_s)) % 32;
    if (const auto stamp = layout.value(message, kFitTime)) time_s = static_cast<std::int64_t>(*stamp);
    visit(layout, message, time_s);
  }
  return true;
}

}  // namespace

// A file may be a chain of several, each with a header before it and a checksum after it.
SensorLog read_fit(const Path& file, Warnings& warnings) {
  constexpr std::size_t kShortestHeader = 12;
  constexpr std::size_t kChecksumBytes = 2;
  const std::string bytes = read_bytes(file);
  TrackPoints points(file, "");
  for (std::string_view rest = bytes; rest.size() > kShortestHeader && rest.substr(8, 4) == ".FIT";) {
    // A device that lost its power has not filled the size in.
    const std::size_t stated = number_at<std::uint32_t>(rest, 4);
    rest.remove_prefix(
        std::clamp<std::size_t>(number_at<std::uint8_t>(rest, 0), kShortestHeader, rest.size()));
    const std::size_t size = stated == 0 ? rest.size() : stated;
    std::optional<std::int64_t> started_s;
    visit_fit_messages(
        file, rest.substr(0, size),
        [&](const FitLayout& layout, std::string_view message, std::optional<std::int64_t> /*time_s*/) {
          if (!started_s) started_s = fit_start_s(layout, message);
        });
    const auto add = [&](const FitLayout& layout, std::string_view message,
                         std::optional<std::int64_t> time_s) {
      if (layout.kind == kFitRecord)
        points.add(0, [&] { return fit_point(layout, message, time_s, started_s.value_or(0)); });
    };
    if (!visit_fit_messages(file, rest.substr(0, size), add) || size > rest.size())
      warnings.note_cut(file, 0);
    rest.remove_prefix(std::min(rest.size(), size + kChecksumBytes));
  }
  return {{}, points.finish(warnings)};
}

}  // namespace wayfix
