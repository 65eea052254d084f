#include "core/fusion/lane/lane_evidence.hpp"

#include <algorithm>
#include <utility>

namespace wayfix {
namespace {

struct LaneEvidenceBufferParameters {
  /// A sighting says nothing of the lane after this time.
  double sighting_s = 0.6;
  /// Nor does a fix after this.
  double fix_s = 5;
  /// A line is misread, or oddly painted, for a long stretch at a time. A new kind of line is one look in
  /// this distance.
  double new_look_m = 15;
  /// A familiar one is one only in this.
  double familiar_look_m = 100;
  /// It becomes familiar over this.
  double familiar_after_m = 25;
  /// A swerve is left to the camera if that has seen paint, or a crossing, for as long as one takes.
  double swerve_s = 8;
  /// A lane that has been held for this far has measured the receiver's bias, which no longer counts against
  /// it.
  double measured_after_m = 100;
  /// Of a pose fix, over that of its map.
  double pose_fix_sigma_m = 0.5;
};
constexpr LaneEvidenceBufferParameters kLaneEvidenceBuffer;

}  // namespace

NoticedChange LaneEvidenceBuffer::follow(const Step& step, const Hypothesis& best, double turn_rad) {
  const LaneEvidenceBufferParameters& model = kLaneEvidenceBuffer;
  const double dt = step.duration_s;
  unsighted_s_ = step.lane ? 0 : unsighted_s_ + dt;
  if (step.lane) evidence_.sighting.append(*step.lane);
  if (unsighted_s_ > model.sighting_s) evidence_.sighting.lines = {};
  painted_s_ = evidence_.sighting.has_both_lines() ? painted_s_ + dt : 0;
  uncrossed_s_ = step.lane && step.lane->crossed != 0 ? 0 : uncrossed_s_ + dt;

  unfixed_s_ += dt;
  if (best.choices.trusts_pose_fixes) {
    unfixed_s_ = 0;
    evidence_.fixes_sigma_m =
        static_cast<float>(std::hypot(model.pose_fix_sigma_m, step.pose_edges.back().fix.map_sigma_m));
    evidence_.has_pose_fixes = true;
  } else if (best.choices.trusts_fix() && (!evidence_.has_pose_fixes || unfixed_s_ > model.fix_s)) {
    unfixed_s_ = 0;
    evidence_.fixes_sigma_m = static_cast<float>(best.fix_sigma_m);
    evidence_.has_pose_fixes = false;
  } else if (unfixed_s_ > model.fix_s) {
    evidence_.fixes_sigma_m = HUGE_VALF;
  }

  const std::optional<double> before_rad =
      std::exchange(road_rad_, best.road ? std::optional(angle_of(best.road->direction)) : std::nullopt);
  evidence_.senses_turns = step.senses_motion();
  if (!step.senses_motion()) {
    swerves_.forget();
    return {};
  }
  const NoticedChange swerve =
      swerves_.add(dt, best.belief.state.velocity().norm(), turn_rad,
                   before_rad && road_rad_ ? wrap_angle(*road_rad_ - *before_rad) : 0);
  if (painted_s_ >= model.swerve_s || uncrossed_s_ <= model.swerve_s) return {};
  evidence_.swerves += swerve.side;
  return swerve;
}

NoticedChange LaneEvidenceBuffer::follow_fix(const Step& step, const Reading& best) {
  const NoticedChange change = offsets_.add(step, best);
  evidence_.swerves += change.side;
  return change;
}

LaneEvidence LaneEvidenceBuffer::take(double driven_m) {
  const LaneEvidenceBufferParameters& model = kLaneEvidenceBuffer;
  LaneEvidence taken = evidence_;
  evidence_.sighting.crossed = evidence_.swerves = 0;
  if (taken.sighting.crossed != 0) familiar_ = {};
  const auto kept = static_cast<float>(std::exp(-driven_m / model.familiar_after_m));
  for (int line = 0; line < LaneSighting::kLines; ++line) {
    for (float& share : familiar_[line]) share *= kept;
    // The next line out is sought only beyond the lane's own.
    const int own = std::clamp<int>(line, LaneSighting::kLeft, LaneSighting::kRight);
    if (!taken.sighting.has_paint() || (line != own && taken.sighting.lines[own] == LineKind::kNone))
      continue;
    float& familiar = familiar_[line][static_cast<int>(taken.sighting.lines[line])];
    familiar += (1 - kept) * taken.sighting.certainties[line];
    taken.looks[line] = taken.sighting.certainties[line] *
                        static_cast<float>(std::min(driven_m, model.familiar_after_m) *
                                           ((1 - familiar) / model.new_look_m + 1 / model.familiar_look_m));
  }
  return taken;
}

float fixes_left_of(const RoadSegment& segment, const Hypothesis& hypothesis, const LaneEvidence& evidence) {
  const NavState& state = hypothesis.belief.state;
  const bool is_corrected =
      evidence.has_pose_fixes || hypothesis.lane.held_m > kLaneEvidenceBuffer.measured_after_m;
  const Vector2d error =
      state.values.segment<2>(Slot::kGnssBias) + state.values.segment<2>(Slot::kGnssWander);
  return static_cast<float>(segment.locate(state.position).y() +
                            (is_corrected ? 0 : left_of(segment.direction).dot(error)));
}

}  // namespace wayfix
