#pragma once

#include "core/integrity/blind_spans.hpp"
#include "core/integrity/drive_history.hpp"
#include "core/integrity/live_glide.hpp"
#include "core/integrity/motion_monitor.hpp"

namespace wayfix {

/// Any input may lie. This screens the fixes, runs a rival with the fixes alone beside the fusion of all
/// sensors, and shows the one that the evidence favours. If hindsight would have chosen other inputs, it runs
/// the drive again on those.
class Arbiter {
 public:
  /// The parameters must outlive it.
  Arbiter(const LocalizerOptions& options, const FusionParameters& parameters);

  std::optional<Estimate> advance(Epoch epoch);
  [[nodiscard]] MeasuredScale scale() const { return scale_; }
  [[nodiscard]] std::vector<Finding> findings() const;
  SmoothedDrive finish();

 private:
  std::optional<FixVerdict> screen(Epoch& epoch);
  void note_sensors(const Epoch& epoch);
  void weigh(const std::optional<FixVerdict>& verdict, const std::optional<Estimate>& rivals);
  [[nodiscard]] Estimate choose(Estimate aided, const std::optional<Estimate>& alone) const;
  [[nodiscard]] bool is_reckoning() const;

  LocalizerOptions options_;
  const FusionParameters& parameters_;
  std::optional<Contender> aided_;
  /// From the first fix beside a motion sensor on. It gets the map once it has taken over.
  std::optional<Contender> rival_;
  bool rival_has_roads_ = false;
  std::optional<FixScreen> screen_;
  MotionMonitor monitor_;
  BlindSpans blind_;
  LiveGlide glide_;
  std::optional<Estimate> reckoned_;
  MeasuredScale scale_;
  std::int64_t start_ns_ = 0;
  std::int64_t now_ns_ = 0;
  bool has_imu_ = false;
  bool has_odometry_ = false;
  bool has_wheels_ = false;
  DriveHistory history_;
};

}  // namespace wayfix
