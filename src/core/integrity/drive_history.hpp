#pragma once

#include <memory>

#include "core/integrity/contender.hpp"

namespace wayfix {

/// The epochs of a drive, kept so that hindsight can run it again on the inputs that proved sound.
class DriveHistory {
 public:
  void keep(const Epoch& epoch, const FixVerdict& verdict);
  /// Of the estimate that was shown for the last epoch.
  void keep_shown(const Estimate& shown);
  [[nodiscard]] bool empty() const { return epochs_.empty(); }

  /// Runs it through a new contender, without the false fixes, and with the fixes alone within the failures.
  SmoothedDrive run(Contender& contender, const FixScreen& screen,
                    const std::vector<TimeSpan>& failures) const;

  /// Hindsight knows more than was known live. Where it is far less sure, the motion sensors have led it
  /// astray.
  [[nodiscard]] std::vector<TimeSpan> lost_spans(const std::vector<Estimate>& smoothed) const;

 private:
  /// A plain track keeps only its fixes, since a whole epoch takes several times their memory.
  struct Kept {
    std::int64_t timestamp_ns = 0;
    bool wants_estimate = false;
    FixVerdict verdict;
    std::unique_ptr<Epoch> samples;
    std::vector<GnssFix> fixes;
  };

  std::deque<Kept> epochs_;
  /// One for each estimate; infinite unless it was tracking.
  std::vector<float> shown_radii_m_;
};

}  // namespace wayfix
