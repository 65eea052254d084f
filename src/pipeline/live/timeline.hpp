#pragma once

#include <array>
#include <deque>

#include "io/streams/source.hpp"
#include "pipeline/live/source_clock.hpp"

namespace wayfix {

/// The receiver leads: its clock is that of the estimates. A played recording takes its place.
enum Sensor : std::uint8_t { kLead, kImuSensor, kSpeedSensor, kCameraSensor, kSensors };

/// What has to be added to each sensor's times, since its samples take longer or less long to arrive than the
/// fixes.
using Delays = std::array<std::int64_t, kSensors>;

/// A reading whose stamp is on the lead's clock.
struct TimedReading {
  LiveSample reading;
  Sensor sensor = kLead;
  /// The part of `Delays` that is in the stamp.
  std::int64_t delay_ns = 0;
  /// The sensor's own stamps were on the lead's clock already.
  bool shares_clock = true;
};

/// Puts the readings of all sensors on the lead's clock, and in order. It has no thread and reads no clock.
///
/// In real time, each goes by when it arrived, and none waits but a frame for the IMU. When the lead comes
/// faster than that, as from a file, all go by their own stamps and wait for one another.
class Timeline {
 public:
  enum class State : std::uint8_t { kAbsent, kAlive, kLost, kEnded };

  /// `leads_with_fixes` is false for a played recording, which may begin with any sample.
  explicit Timeline(bool leads_with_fixes) : has_begun_(!leads_with_fixes) {}

  void declare(Sensor sensor, bool is_stored, std::int64_t now_ns);
  void set_state(Sensor sensor, State state) { lanes_[sensor].state = state; }
  void set_delays(const Delays& delays) { delays_ = delays; }
  /// Whether a source should wait before it adds more. One that cannot wait loses its oldest readings.
  [[nodiscard]] bool holds_back(Sensor sensor) const;
  void add(Sensor sensor, LiveSample reading);

  /// The next reading, if it is due.
  std::optional<TimedReading> take(std::int64_t now_ns);

  /// The lead has ended, and all that belongs before its end has been taken.
  [[nodiscard]] bool has_ended(std::int64_t now_ns) const;
  /// How fast the lead's clock runs while nothing comes; 0 while it must stand.
  [[nodiscard]] double idle_pace() const;
  [[nodiscard]] std::int64_t dropped_frames() const { return dropped_frames_; }

 private:
  enum class Pace : std::uint8_t { kUnknown, kRealTime, kFaster };
  struct Lane {
    State state = State::kAbsent;
    bool is_stored = false;
    std::deque<LiveSample> waiting;
    int waiting_frames = 0;
    SourceClock clock;
    std::int64_t heard_ns = 0;
    /// What was added to the last stamp that was taken, the delay in that, and that stamp.
    std::optional<std::int64_t> offset_ns;
    std::int64_t delay_ns = 0;
    std::int64_t taken_ns = 0;
    bool shares_clock = false;

    [[nodiscard]] bool is_full() const;
    LiveSample pop();
  };

  void judge_pace(std::int64_t now_ns);
  [[nodiscard]] bool is_awaited(const Lane& lane, std::int64_t now_ns) const;
  [[nodiscard]] bool is_due(Sensor sensor, std::int64_t time_ns, std::int64_t now_ns) const;
  void place_next(Sensor sensor);
  void drop_stale_frames(Lane& lane, std::int64_t now_ns);

  std::array<Lane, kSensors> lanes_;
  Delays delays_{};
  Pace pace_ = Pace::kUnknown;
  bool has_begun_;
  /// The stamp and the arrival of the lead's first reading.
  std::optional<std::pair<std::int64_t, std::int64_t>> start_ns_;
  std::int64_t dropped_frames_ = 0;
};

}  // namespace wayfix
