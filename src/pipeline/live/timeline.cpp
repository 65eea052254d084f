#include "pipeline/live/timeline.hpp"

#include <algorithm>

#include "core/geometry/units.hpp"
#include "io/support/text.hpp"

namespace wayfix {
namespace {

struct TimelineParameters {
  /// Twenty seconds of an IMU.
  std::size_t most_readings = 4000;
  /// A quarter of a second of a camera, and 16 MB at 1080p.
  int most_frames = 8;
  /// The lead is watched this long before it is taken to come in real time. That is its second fix.
  std::int64_t judging_ns = 1'500'000'000;
  /// Faster than real time, a silent source is waited for this long.
  std::int64_t patience_ns = 2'000'000'000;
  /// Stamps that are this close to the lead's, when they arrive together, are on its clock. A receiver takes
  /// about this long at most to send a fix.
  double shared_s = 0.6;
  /// The same when nothing arrives in real time. Else the two are taken to begin together.
  double shared_if_faster_s = 86400;
  /// On a shared clock, a smaller delay is the lag of the receiver's filter, which the fusion learns.
  std::int64_t least_shared_delay_ns = 500'000'000;
  /// An offset follows its target by this share of the time that passes, which an IMU's intervals can bear.
  double slew = 0.02;
  /// A larger change is made at once.
  double step_s = 0.7;
  /// A frame waits this long for the IMU's samples up to its time.
  std::int64_t frame_wait_ns = 100'000'000;
  /// One that has waited longer than this gives way to a newer one, as the machine is too slow.
  std::int64_t stale_frame_ns = 200'000'000;
};
constexpr TimelineParameters kTimeline;

// Stamps are within half the range, so their sum with an offset between two of them may not be.
std::int64_t held_sum(std::int64_t a, std::int64_t b) {
  constexpr double kLargestNs = 4.5e18;
  const double sum = static_cast<double>(a) + static_cast<double>(b);
  return std::abs(sum) < kLargestNs ? a + b : std::llround(std::copysign(kLargestNs, sum));
}

}  // namespace

bool Timeline::Lane::is_full() const {
  return waiting.size() >= kTimeline.most_readings || waiting_frames >= kTimeline.most_frames;
}

LiveSample Timeline::Lane::pop() {
  LiveSample reading = std::move(waiting.front());
  waiting.pop_front();
  waiting_frames -= reading.is<Snapshot>() ? 1 : 0;
  return reading;
}

void Timeline::declare(Sensor sensor, bool is_stored, std::int64_t now_ns) {
  lanes_[sensor].state = State::kAlive;
  lanes_[sensor].is_stored = is_stored;
  lanes_[sensor].heard_ns = now_ns;
}

bool Timeline::holds_back(Sensor sensor) const {
  const Lane& lane = lanes_[sensor];
  return lane.is_full() && (sensor == kLead || lane.is_stored || pace_ == Pace::kFaster ||
                            (pace_ == Pace::kUnknown && lane.clock.runs_ahead()));
}

void Timeline::add(Sensor sensor, LiveSample reading) {
  Lane& lane = lanes_[sensor];
  lane.heard_ns = reading.arrived_ns;
  // Before its first fix, a receiver may tell any date.
  has_begun_ = has_begun_ || reading.is<GnssFix>();
  if (reading.is<NoFix>() && (!has_begun_ || !reading.is_stamped)) return;
  if (!reading.is_stamped) reading.stamp_ns() = reading.arrived_ns;
  if (sensor == kLead && !start_ns_) start_ns_.emplace(reading.stamp_ns(), reading.arrived_ns);
  lane.clock.add(reading.stamp_ns(), reading.arrived_ns);
  if (lane.is_full() && !holds_back(sensor) && lane.pop().is<Snapshot>() && pace_ != Pace::kUnknown)
    ++dropped_frames_;
  lane.waiting_frames += reading.is<Snapshot>() ? 1 : 0;
  lane.waiting.push_back(std::move(reading));
}

void Timeline::judge_pace(std::int64_t now_ns) {
  const Lane& lead = lanes_[kLead];
  if (!start_ns_) return;
  const bool is_alone = std::all_of(lanes_.begin() + 1, lanes_.end(),
                                    [](const Lane& lane) { return lane.state == State::kAbsent; });
  if (lead.is_stored || (!is_alone && lead.clock.runs_ahead())) {
    pace_ = Pace::kFaster;
  } else if (is_alone || lead.state == State::kEnded || now_ns - start_ns_->second > kTimeline.judging_ns) {
    pace_ = Pace::kRealTime;
  }
}

bool Timeline::is_awaited(const Lane& lane, std::int64_t now_ns) const {
  return pace_ == Pace::kFaster && lane.state == State::kAlive && lane.waiting.empty() &&
         (lane.is_stored || now_ns - lane.heard_ns < kTimeline.patience_ns);
}

// Settles the offset of a sensor's next reading. It may be called again for the same one.
void Timeline::place_next(Sensor sensor) {
  Lane& lane = lanes_[sensor];
  const std::int64_t stamp_ns = lane.waiting.front().stamp_ns();
  if (sensor == kLead) {
    lane.offset_ns = 0;
    lane.shares_clock = true;
    return;
  }
  std::int64_t base_ns =
      lane.offset_ns.value_or(held_sum(start_ns_.value().first, -stamp_ns)) - lane.delay_ns;
  if (pace_ == Pace::kRealTime && !lane.is_stored) {
    base_ns = held_sum(lanes_[kLead].clock.offset_ns(), -lane.clock.offset_ns());
    lane.shares_clock = std::abs(to_seconds(base_ns)) < (lane.shares_clock ? 2 : 1) * kTimeline.shared_s;
  } else if (!lane.offset_ns) {
    lane.shares_clock =
        std::abs(to_seconds(base_ns)) < kTimeline.shared_if_faster_s && stamp_ns > kEraBeginsNs;
  }
  if (lane.shares_clock) base_ns = 0;
  const std::int64_t delay_ns =
      lane.shares_clock && std::abs(delays_[sensor]) < kTimeline.least_shared_delay_ns ? 0 : delays_[sensor];
  const double way_s = to_seconds(base_ns + delay_ns) - to_seconds(lane.offset_ns.value_or(0));
  if (!lane.offset_ns || std::abs(way_s) > kTimeline.step_s) {
    lane.offset_ns = base_ns + delay_ns;
    lane.delay_ns = delay_ns;
  } else {
    const std::int64_t most_ns = to_nanoseconds(
        kTimeline.slew * std::clamp(to_seconds(stamp_ns) - to_seconds(lane.taken_ns), 0.0, 1.0));
    *lane.offset_ns += std::clamp(base_ns + delay_ns - *lane.offset_ns, -most_ns, most_ns);
    lane.delay_ns = *lane.offset_ns - base_ns;
  }
  lane.taken_ns = stamp_ns;
}

bool Timeline::is_due(Sensor sensor, std::int64_t time_ns, std::int64_t now_ns) const {
  const Lane& lane = lanes_[sensor];
  const Lane& imu = lanes_[kImuSensor];
  if (pace_ == Pace::kFaster || sensor == kLead) return true;
  if (lane.is_stored) return time_ns <= held_sum(now_ns, lanes_[kLead].clock.offset_ns());
  return sensor != kCameraSensor || imu.state != State::kAlive || !imu.offset_ns ||
         held_sum(imu.taken_ns, *imu.offset_ns) >= time_ns ||
         now_ns - lane.waiting.front().arrived_ns > kTimeline.frame_wait_ns;
}

void Timeline::drop_stale_frames(Lane& lane, std::int64_t now_ns) {
  while (pace_ == Pace::kRealTime && !lane.is_stored && lane.waiting_frames > 1 &&
         lane.waiting.front().is<Snapshot>() &&
         now_ns - lane.waiting.front().arrived_ns > kTimeline.stale_frame_ns) {
    lane.pop();
    ++dropped_frames_;
  }
}

std::optional<TimedReading> Timeline::take(std::int64_t now_ns) {
  if (pace_ == Pace::kUnknown) judge_pace(now_ns);
  if (pace_ == Pace::kUnknown) return std::nullopt;
  std::optional<std::pair<std::int64_t, Sensor>> next;
  for (const Sensor sensor : {kImuSensor, kLead, kSpeedSensor, kCameraSensor}) {
    Lane& lane = lanes_[sensor];
    if (is_awaited(lane, now_ns)) return std::nullopt;
    drop_stale_frames(lane, now_ns);
    if (lane.waiting.empty()) continue;
    place_next(sensor);
    const std::int64_t time_ns = held_sum(lane.waiting.front().stamp_ns(), lane.offset_ns.value());
    if (is_due(sensor, time_ns, now_ns) && (!next || time_ns < next->first)) next.emplace(time_ns, sensor);
  }
  if (!next) return std::nullopt;
  Lane& lane = lanes_[next->second];
  TimedReading timed{lane.pop(), next->second, lane.delay_ns, lane.shares_clock};
  timed.reading.stamp_ns() = next->first;
  return timed;
}

bool Timeline::has_ended(std::int64_t now_ns) const {
  const Lane& lead = lanes_[kLead];
  if (lead.state != State::kEnded || !lead.waiting.empty()) return false;
  // A sensor that goes on in real time has no end to wait for.
  return pace_ != Pace::kFaster || std::all_of(lanes_.begin(), lanes_.end(), [&](const Lane& lane) {
           return (!lane.is_stored && !lane.clock.runs_ahead()) ||
                  (lane.waiting.empty() && !is_awaited(lane, now_ns));
         });
}

double Timeline::idle_pace() const {
  const bool is_waiting = pace_ != Pace::kRealTime &&
                          std::ranges::any_of(lanes_, [](const Lane& lane) { return !lane.waiting.empty(); });
  return lanes_[kLead].is_stored || is_waiting ? 0 : lanes_[kLead].clock.pace();
}

}  // namespace wayfix
