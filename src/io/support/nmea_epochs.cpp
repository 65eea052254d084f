#include "io/support/nmea_epochs.hpp"

#include <fmt/format.h>
#include <charconv>
#include "core/geometry/units.hpp"
#include "core/localizer/validation.hpp"
#include "io/support/fix_quality.hpp"
#include "io/support/text.hpp"

namespace wayfix {
namespace {

constexpr std::int64_t kDayNs = 86'400'000'000'000;

}  // namespace

bool looks_like_sentence(std::string_view text) {
  const std::size_t end = text.find_first_not_of("ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789");
  return end != std::string_view::npos && end >= 4 && text[end] == ',';
}

std::optional<std::string_view> checked_sentence(std::string_view text) {
  const std::size_t star = text.find('*');
  if (star == std::string_view::npos) return text;
  unsigned sum = 0;
  for (const char c : text.substr(0, star)) sum ^= static_cast<unsigned char>(c);
  const std::string_view digits = text.substr(star + 1, 2);
  unsigned stated = 256;
  std::from_chars(digits.data(), digits.data() + digits.size(), stated, 16);
  return stated == sum ? std::optional(text.substr(0, star)) : std::nullopt;
}

std::optional<double> degrees_of_nmea(double value) {
  if (!(value >= 0 && std::fmod(value, 100) < 60)) return std::nullopt;
  return std::floor(value / 100) + std::fmod(value, 100) / 60;
}

std::optional<GnssFix> NmeaEpochs::fix_at(std::size_t index) const {
  auto [own, is_placed] = epochs_[index];
  own.timestamp_ns = time_ns(index);
  return is_placed && is_valid(own) && !is_no_fix(own.position) ? std::optional(own) : std::nullopt;
}

SensorLog NmeaEpochs::log() const {
  SensorLog log{.is_above_ellipsoid = geoid_m_.has_value(), .geoid_m = geoid_m_};
  for (std::size_t i = 0; i < size(); ++i) {
    if (const std::optional<GnssFix> own = fix_at(i)) log.gnss.push_back(*own);
  }
  return log;
}

std::optional<double> NmeaEpochs::number(std::size_t index) const {
  return parse_number(cells_[index]);
}

bool NmeaEpochs::add(std::string_view sentence) {
  // Each kind's fewest cells.
  static const std::map<std::string_view, std::size_t> cells{{"GGA", 13}, {"GNS", 11}, {"RMC", 11},
                                                             {"GLL", 7},  {"GST", 9},  {"ZDA", 5}};
  split_cells(sentence, ',', cells_);
  if (cells_[0].size() != 5 || cells_[0].starts_with('P')) return false;
  const std::string_view kind = cells_[0].substr(2);
  if (!cells.contains(kind) || cells_.size() < cells.at(kind) || !begin(kind == "GLL" ? 5 : 1)) return false;
  if (kind == "GGA") read_gga();
  if (kind == "GNS") read_gns();
  if (kind == "RMC") read_rmc();
  if (kind == "GLL" && cells_[6] == "A") place(1, false);
  if (kind == "GST") read_gst();
  if (kind == "ZDA") set_date(cells_[4], cells_[3], cells_[2]);
  return true;
}

bool NmeaEpochs::begin(std::size_t index) {
  constexpr std::int64_t kLongestLogNs = 10'000 * kDayNs;
  const std::string_view time = cells_[index];
  if (time.size() < 6) return false;
  const std::optional<std::int64_t> of_day_ns = parse_date_time(
      fmt::format("1970-01-01T{}:{}:{}", time.substr(0, 2), time.substr(2, 2), time.substr(4)));
  if (!of_day_ns || std::abs(day_ns_) > kLongestLogNs) return false;
  const std::int64_t gap_ns = epochs_.empty() ? 0 : day_ns_ + *of_day_ns - fix().timestamp_ns;
  if (std::abs(gap_ns) > kDayNs / 2) day_ns_ += gap_ns < 0 ? kDayNs : -kDayNs;  // Midnight.
  if (epochs_.empty() || fix().timestamp_ns != day_ns_ + *of_day_ns)
    epochs_.emplace_back(GnssFix{day_ns_ + *of_day_ns, {}, false}, false);
  return true;
}

void NmeaEpochs::set_date(std::string_view year, std::string_view month, std::string_view day) {
  const auto date_ns = parse_date_time(fmt::format("{}-{}-{}T00:00:00", year, month, day));
  if (!date_ns) return;
  if (!first_day_ns_) first_day_ns_ = *date_ns - day_ns_;
  const std::int64_t skipped_ns = *date_ns - *first_day_ns_ - day_ns_;
  // A receiver's date may turn a little before or after its time does. The time of day has told of midnight.
  constexpr std::int64_t kAroundMidnightNs = 60'000'000'000;
  const std::int64_t of_day_ns = fix().timestamp_ns - day_ns_;
  if (epochs_.size() > 1 &&
      std::abs(fix().timestamp_ns - epochs_[epochs_.size() - 2].first.timestamp_ns) < kAroundMidnightNs &&
      ((skipped_ns == -kDayNs && of_day_ns < kAroundMidnightNs) ||
       (skipped_ns == kDayNs && of_day_ns > kDayNs - kAroundMidnightNs)))
    return;
  day_ns_ += skipped_ns;
  fix().timestamp_ns += skipped_ns;
}

void NmeaEpochs::place(std::size_t index, bool is_finest) {
  const auto degrees = [&](std::size_t at, std::string_view positive,
                           std::string_view negative) -> std::optional<double> {
    const std::optional<double> value = degrees_of_nmea(number(at).value_or(-1));
    if (!value || (cells_[at + 1] != positive && cells_[at + 1] != negative)) return std::nullopt;
    return *value * (cells_[at + 1] == positive ? 1 : -1);
  };
  const std::optional<double> latitude = degrees(index, "N", "S");
  const std::optional<double> longitude = degrees(index + 2, "E", "W");
  if (!latitude || !longitude || (epochs_.back().second && !is_finest)) return;
  fix().position.latitude_deg = *latitude;
  fix().position.longitude_deg = *longitude;
  epochs_.back().second = true;
}

void NmeaEpochs::read_gga() {
  // 0 is no fix, 6 is dead reckoning and 8 is simulated. 7 is "manual input", which converters write too.
  const double quality = number(6).value_or(0);
  if (quality < 1 || quality == 6 || quality == 8) return;
  fix().type = fix_type_of_quality(quality);
  read_solution(11);
}

void NmeaEpochs::read_gns() {
  // A letter for each constellation, of which the best counts. N is no fix, E dead reckoning and S simulated.
  for (const auto& [letter, type] :
       {std::pair('R', FixType::kRtkFixed), std::pair('F', FixType::kRtkFloat),
        std::pair('D', FixType::kDifferential), std::pair('P', FixType::kAutonomous),
        std::pair('A', FixType::kAutonomous)}) {
    if (cells_[6].find(letter) == std::string_view::npos) continue;
    fix().type = type;
    return read_solution(10);
  }
}

// GGA and GNS differ only in where the geoid's height stands.
void NmeaEpochs::read_solution(std::size_t geoid_index) {
  fix().satellites = count_of_satellites(number(7));
  place(2, true);
  fix().has_altitude = number(9).has_value();
  fix().position.altitude_m = number(9).value_or(0) + number(geoid_index).value_or(0);
  if (!geoid_m_) geoid_m_ = number(geoid_index);
  if (!fix().horizontal_accuracy_m) fix().horizontal_accuracy_m = accuracy_of_dilution(number(8));
}

void NmeaEpochs::read_rmc() {
  if (const std::string_view date = cells_[9]; date.size() == 6)
    set_date(fmt::format("{}{}", date[4] < '8' ? 20 : 19, date.substr(4)), date.substr(2, 2),
             date.substr(0, 2));
  if (cells_[2] != "A" || (cells_.size() > 12 && (cells_[12] == "E" || cells_[12] == "N"))) return;
  place(3, false);
  if (const auto knots = if_stated(number(7))) fix().speed_m_s = *knots * kKnot;
  fix().bearing_deg = if_stated(number(8));
}

void NmeaEpochs::read_gst() {
  if (const double radius = std::hypot(number(6).value_or(0), number(7).value_or(0)); radius > 0)
    fix().horizontal_accuracy_m = radius;
  fix().vertical_accuracy_m = if_above(number(8), 0);
}

}  // namespace wayfix
