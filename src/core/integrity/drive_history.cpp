#include "core/integrity/drive_history.hpp"

#include <algorithm>

namespace wayfix {
namespace {

struct LostLimits {
  /// Choosing the receiver's regime again changes a radius by less than this factor.
  double radius_factor = 4;
  /// A radius within a street's width is never lost.
  double least_radius_m = 20;
  /// A jump that hindsight spreads widens it for less than this long.
  double shortest_s = 15;
};
constexpr LostLimits kLost;

bool holds_more_than_fixes(const Epoch& epoch) {
  return !epoch.imu.empty() || !epoch.speeds.empty() || !epoch.fields.empty() || epoch.motion ||
         epoch.speedometer || !epoch.pose_fixes.empty() || epoch.lane || !epoch.new_roads.empty() ||
         epoch.begins_anew;
}

}  // namespace

void DriveHistory::keep(const Epoch& epoch, const FixVerdict& verdict) {
  epochs_.push_back({epoch.timestamp_ns, epoch.wants_estimate, verdict,
                     holds_more_than_fixes(epoch) ? std::make_unique<Epoch>(epoch) : nullptr, epoch.fixes});
}

void DriveHistory::keep_shown(const Estimate& shown) {
  shown_radii_m_.push_back(shown.status == Status::kTracking ? static_cast<float>(shown.radius_95_m)
                                                             : HUGE_VALF);
}

SmoothedDrive DriveHistory::run(Contender& contender, const FixScreen& screen,
                                const std::vector<TimeSpan>& failures) const {
  std::vector<std::int64_t> false_ns;
  bool had_failed = false;
  for (const Kept& kept : epochs_) {
    Epoch epoch = kept.samples ? *kept.samples : Epoch{kept.timestamp_ns, kept.wants_estimate};
    epoch.fixes = kept.fixes;
    std::optional<FixVerdict> verdict;
    if (!epoch.fixes.empty()) {
      const std::int64_t fix_ns = epoch.fixes.back().timestamp_ns;
      if (!screen.is_false(fix_ns, kept.verdict)) verdict = kept.verdict;
      if (!verdict) false_ns.push_back(fix_ns);
    }
    // The motion sensors come back at a fix, and may then be mounted in another way.
    const bool has_failed = (had_failed && !verdict) ||
                            std::any_of(failures.begin(), failures.end(),
                                        [&](const TimeSpan& span) { return span.holds(kept.timestamp_ns); });
    if (had_failed && !has_failed) contender.restart_at_next_fix();
    had_failed = has_failed;
    contender.advance(has_failed ? with_fixes_alone(epoch) : std::move(epoch), verdict);
  }
  SmoothedDrive drive = contender.fusion.finish();
  drive.rejected_fixes_ns.insert(drive.rejected_fixes_ns.end(), false_ns.begin(), false_ns.end());
  std::sort(drive.rejected_fixes_ns.begin(), drive.rejected_fixes_ns.end());
  return drive;
}

std::vector<TimeSpan> DriveHistory::lost_spans(const std::vector<Estimate>& smoothed) const {
  std::vector<TimeSpan> spans;
  bool was_lost = false;
  for (std::size_t i = 0; i < std::min(smoothed.size(), shown_radii_m_.size()); ++i) {
    const Estimate& row = smoothed[i];
    const bool is_lost =
        row.radius_95_m > std::max(kLost.least_radius_m, kLost.radius_factor * shown_radii_m_[i]);
    if (is_lost && !was_lost) spans.push_back({row.timestamp_ns});
    if (is_lost) spans.back().to_ns = row.timestamp_ns;
    was_lost = is_lost;
  }
  std::erase_if(spans, [](const TimeSpan& span) { return span.length_s() < kLost.shortest_s; });
  return spans;
}

}  // namespace wayfix
