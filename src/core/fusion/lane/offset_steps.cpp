#include "core/fusion/lane/offset_steps.hpp"

#include <algorithm>
#include <utility>

#include "core/fusion/filter/gnss_edge.hpp"

namespace wayfix {

NoticedChange OffsetStepDetector::add(const Step& step, const Reading& reading) {
  const LaneChangeModel& model = step.parameters->lane_change;
  const Choices& choices = reading.choices;
  if (!step.gnss || !choices.road) return {};
  const GnssFix& fix = step.gnss->fix;
  const RoadSegment& segment = choices.road->segment;
  const double left_m = segment.locate(fix.position).y();
  const auto age_of = [&](const Sample& sample) {
    return to_seconds(fix.timestamp_ns - sample.timestamp_ns);
  };
  if (step.is_gap() || reading.state.velocity().norm() < model.least_speed_m_s ||
      gnss_errors(step, choices.regime).wander_m > model.largest_wander_m ||
      std::abs(left_m - segment.lane.centre_m) > model.farthest_m)
    samples_.clear();
  // A faster move is a jump of the fixes, or of the line from one way to the next.
  const double moved_m = left_m - std::exchange(left_m_, left_m);
  const bool goes_on = !samples_.empty() && std::abs(moved_m) < model.fastest_m_s * age_of(samples_.back());
  samples_.push_back(
      {fix.timestamp_ns, (samples_.empty() ? 0 : samples_.back().offset_m) + (goes_on ? moved_m : 0)});
  while (age_of(samples_.front()) > model.window_s) samples_.pop_front();

  // The step is whole once the offset has stopped moving its way.
  const double step_m = samples_.back().offset_m - samples_.front().offset_m;
  const double last_m = std::exchange(step_m_, step_m);
  if (samples_.size() < 3 || std::abs(last_m) < model.least_step_m ||
      moved_m * std::copysign(1, last_m) > model.settled_m_s * age_of(samples_.end()[-2]))
    return {};
  const double middle_m = samples_.back().offset_m - last_m / 2;
  const auto over = std::find_if(samples_.rbegin() + 1, samples_.rend() - 1, [&](const Sample& sample) {
    return (sample.offset_m - middle_m) * last_m < 0;
  });
  const NoticedChange change{last_m > 0 ? 1 : -1, (age_of(*over) + age_of(*std::prev(over))) / 2};
  samples_.erase(samples_.begin(), samples_.end() - 2);
  step_m_ = 0;
  return change;
}

}  // namespace wayfix
