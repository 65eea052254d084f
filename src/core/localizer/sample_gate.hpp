#pragma once

#include <functional>

#include "core/integrity/findings.hpp"
#include "core/localizer/fix_clock.hpp"
#include "core/localizer/held_sample.hpp"
#include "wayfix/localizer.hpp"

namespace wayfix {

/// The first stop of every sample. It refuses what is invalid, and puts the rest on a steady clock, which is
/// the caller's until that steps back. A stamp far from the last is believed only once the next few agree
/// with it, as NTP treats a step.
class SampleGate {
 public:
  /// Gets a sample on the steady clock, and its time on the IMU's.
  using Receiver = std::function<Refusal(const AnySample&, std::int64_t)>;

  SampleGate(const LocalizerOptions& options, Receiver receiver);

  Refusal offer(const AnySample& sample);
  /// Moves the clock on with no sample, and gives that time on the steady clock. Empty if it is no step
  /// forwards, or while a stamp is in doubt.
  std::optional<std::int64_t> advance_to(std::int64_t time_ns);
  /// Passes on what is still held: nothing has contradicted it.
  void finish();

  [[nodiscard]] bool is_finished() const { return is_finished_; }
  [[nodiscard]] std::int64_t wild_samples() const { return wild_samples_; }

  /// Takes the findings of those that had its samples, and adds the steps of the clocks.
  [[nodiscard]] std::vector<Finding> with_own_findings(std::vector<Finding> findings) const;

  /// Each puts an output back on the caller's clock.
  void restamp(std::int64_t& timestamp_ns) const;
  void restamp(TrackedFrame& frame) const;
  void restamp(Hindsight& hindsight) const;
  template <class Row>
  void restamp(std::vector<Row>& rows) const {
    for (Row& row : rows) restamp(row.timestamp_ns);
  }

 private:
  /// Samples in a row that are all far ahead of the clock, or all far behind.
  struct Departure {
    std::int64_t first_ns = 0;
    std::int64_t last_ns = 0;
    int count = 0;
    bool was_contradicted = false;
  };

  [[nodiscard]] Refusal check(const AnySample& sample) const;
  [[nodiscard]] std::int64_t time_of(const AnySample& sample) const;
  [[nodiscard]] std::int64_t reach_ns() const;
  Refusal admit(const AnySample& sample);
  void note_step(const char* whose, std::int64_t step_ns);
  void depart(std::int64_t time_ns);
  void drop_held();
  void release_held();
  void begin_era(std::int64_t steady_ns, std::int64_t caller_ns);
  Refusal pass_on(AnySample sample);

  Calibration calibration_;
  bool takes_poses_;
  Receiver receiver_;
  /// On the caller's clock, with the calibration's shift for a frame.
  std::optional<std::int64_t> newest_ns_;
  /// The longest step of that time, fading.
  double usual_step_s_;
  Departure departure_;
  std::vector<HeldSample> held_;
  /// From each time of the steady clock on, how far that is ahead of the caller's.
  std::vector<std::pair<std::int64_t, std::int64_t>> eras_;
  FixClock fix_clock_;
  /// On the steady clock.
  std::deque<Finding> steps_;
  std::int64_t wild_samples_ = 0;
  bool is_finished_ = false;
};

}  // namespace wayfix
