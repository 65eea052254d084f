#pragma once

#include <string_view>

#include "io/support/sensor_log.hpp"

namespace wayfix {

/// Whether what follows a "$" begins with a talker, a kind and a comma, which binary data seldom does.
bool looks_like_sentence(std::string_view text);

/// `text` follows the "$". Gives it up to its "*", unless the checksum is wrong. It may come without one.
std::optional<std::string_view> checked_sentence(std::string_view text);

/// Degrees and minutes that run together, as in 4807.038, in degrees.
std::optional<double> degrees_of_nmea(double value);

/// Gathers NMEA's GGA, GNS, RMC, GLL, GST and ZDA sentences of each instant into one fix.
class NmeaEpochs {
 public:
  /// From the talker to before the "*". Returns whether it tells of an instant.
  bool add(std::string_view sentence);
  /// For a stream that has no end.
  void keep_last(std::size_t count) {
    if (epochs_.size() > count)
      epochs_.erase(epochs_.begin(), epochs_.end() - static_cast<std::ptrdiff_t>(count));
  }

  [[nodiscard]] bool has_date() const { return first_day_ns_.has_value(); }
  /// The instants so far, with a fix or without.
  [[nodiscard]] std::size_t size() const { return epochs_.size(); }
  /// Without a date, times count from 1970-01-01.
  [[nodiscard]] std::int64_t time_ns(std::size_t index) const {
    return epochs_[index].first.timestamp_ns + first_day_ns_.value_or(0);
  }
  [[nodiscard]] std::optional<GnssFix> fix_at(std::size_t index) const;
  /// Of sea level above the ellipsoid, where the receiver states it.
  [[nodiscard]] std::optional<double> geoid_m() const { return geoid_m_; }
  /// In the order of the sentences.
  [[nodiscard]] SensorLog log() const;

 private:
  [[nodiscard]] std::optional<double> number(std::size_t index) const;
  GnssFix& fix() { return epochs_.back().first; }
  bool begin(std::size_t index);
  void set_date(std::string_view year, std::string_view month, std::string_view day);
  void place(std::size_t index, bool is_finest);
  void read_gga();
  void read_gns();
  void read_solution(std::size_t geoid_index);
  void read_rmc();
  void read_gst();

  std::vector<std::string_view> cells_;
  /// With whether a sentence gave its place. Times count from the start of the first day.
  std::vector<std::pair<GnssFix, bool>> epochs_;
  std::int64_t day_ns_ = 0;
  std::optional<std::int64_t> first_day_ns_;
  std::optional<double> geoid_m_;
};

}  // namespace wayfix
