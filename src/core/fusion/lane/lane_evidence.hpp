#pragma once

#include "core/fusion/filter/hypothesis.hpp"
#include "core/fusion/lane/offset_steps.hpp"
#include "core/fusion/lane/swerve_detector.hpp"

namespace wayfix {

/// Gathers, from one map edge to the next, the evidence of the lane that all hypotheses share.
class LaneEvidenceBuffer {
 public:
  /// `turn_rad` is the step's, as the best hypothesis has it. Returns the change of lane that the gyro shows.
  NoticedChange follow(const Step& step, const Hypothesis& best, double turn_rad);
  /// Follows a plain track's fix, once it has its road. Returns the change of lane that the fixes show.
  NoticedChange follow_fix(const Step& step, const Reading& best);

  /// What has been gathered over the last `driven_m`, without the place of the fixes.
  LaneEvidence take(double driven_m);

 private:
  LaneEvidence evidence_;
  SwerveDetector swerves_;
  OffsetStepDetector offsets_;
  std::optional<double> road_rad_;
  /// Since the last sighting, the last fix, the last time without paint, and the last crossing.
  double unsighted_s_ = 0;
  double unfixed_s_ = HUGE_VAL;
  double painted_s_ = 0;
  double uncrossed_s_ = HUGE_VAL;
  /// For each line and kind, the share of the recent road on which it was seen so.
  std::array<std::array<float, 3>, LaneSighting::kLines> familiar_{};
};

/// Where a hypothesis's fixes have the body, left of a segment: its own place, with their error put back
/// until that has been measured.
float fixes_left_of(const RoadSegment& segment, const Hypothesis& hypothesis, const LaneEvidence& evidence);

}  // namespace wayfix
