#pragma once

#include <cstdint>
#include <optional>

namespace wayfix {

/// Keeps the fixes on the clock of a faster sensor when only one of the two clocks steps, as when the
/// system's is set and the receiver's is not. Samples come in the order of time, so a fix's lead over the
/// newest other sample is steady. A lead that changes with a leap of either's stamps, and stays changed, is a
/// step.
class FixClock {
 public:
  /// Takes the stamp of each sample that is no fix.
  void note_other(std::int64_t time_ns);
  /// Takes the stamp of each fix. Returns the step that it confirms, or 0.
  std::int64_t note_fix(std::int64_t time_ns);
  /// How far the fixes' clock is ahead.
  [[nodiscard]] std::int64_t offset_ns() const { return offset_ns_; }

 private:
  std::optional<std::int64_t> other_ns_;
  /// Since the last fix: whether the others have come steadily, and whether they have leapt.
  bool others_flow_ = false;
  bool others_leapt_ = false;
  std::optional<std::int64_t> fix_ns_;
  std::int64_t interval_ns_ = 0;
  std::optional<std::int64_t> lead_ns_;
  /// The change of the lead at the last fix, if that may have been a step.
  std::optional<std::int64_t> change_ns_;
  std::int64_t offset_ns_ = 0;
};

}  // namespace wayfix
