#include "io/streams/nmea_stream.hpp"

#include <algorithm>
#include <utility>

namespace wayfix {
namespace {

// Sentences with no date are of the day that puts them nearest to this machine's clock.
std::int64_t days_to_today_ns(std::int64_t time_ns) {
  const auto now = std::chrono::system_clock::now().time_since_epoch();
  return std::chrono::nanoseconds(
             std::chrono::round<std::chrono::days>(now - std::chrono::nanoseconds(time_ns)))
      .count();
}

}  // namespace

const char* NmeaStream::parse(std::string_view line, Delivery& delivery) {
  const std::size_t dollar = line.rfind('$');
  // Receivers mix their own binary messages in.
  if (dollar == std::string_view::npos || !looks_like_sentence(line.substr(dollar + 1))) return nullptr;
  const std::optional<std::string_view> sentence = checked_sentence(line.substr(dollar + 1));
  if (!sentence) return "its checksum is wrong. Check the receiver's cable";
  const std::size_t known = epochs_.size();
  if (!epochs_.add(*sentence)) {
    if (!is_held_) delivery.readings.push_back({NoFix(), false});
    return nullptr;
  }
  if (epochs_.size() > known) {
    if (is_held_) hand_on(known - 1, delivery);
    epochs_.keep_last(2);
    closing_kind_ = last_kind_;
    is_held_ = true;
  }
  last_kind_ = sentence->substr(0, sentence->find(','));
  if (last_kind_ == closing_kind_) rest(delivery);
  return nullptr;
}

void NmeaStream::rest(Delivery& delivery) {
  if (std::exchange(is_held_, false)) hand_on(epochs_.size() - 1, delivery);
}

void NmeaStream::hand_on(std::size_t epoch, Delivery& delivery) {
  LiveSample reading{NoFix{epochs_.time_ns(epoch)}};
  if (const std::optional<GnssFix> fix = epochs_.fix_at(epoch)) reading.value = *fix;
  if (!epochs_.has_date()) reading.stamp_ns() += days_to_today_ns(reading.stamp_ns());
  reading.sea_level_m = epochs_.geoid_m().value_or(0);
  delivery.readings.push_back(std::move(reading));
}

}  // namespace wayfix
