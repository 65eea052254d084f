#include "core/fusion/gnss/receiver.hpp"

#include <algorithm>

#include "core/geometry/earth.hpp"

namespace wayfix {
namespace {

/// What a receiver's statements are worth. Accuracies are radii that hold 68%.
struct ReceiverParameters {
  /// The best that a code solution's statement is taken for, and what stands in where there is none.
  double code_accuracy_m = 2.6;
  /// With fewer satellites a receiver cannot tell which one is reflected.
  double enough_satellites = 8;
  /// Only the carrier's phase gives a stated accuracy below this, and such a statement is believed.
  double carrier_accuracy_m = 0.4;
  /// Of an RTK solution with float ambiguities, where it states none of its own or one from the dilution.
  double rtk_float_accuracy_m = 0.7;
  /// The same with fixed ambiguities.
  double rtk_fixed_accuracy_m = 0.03;
  /// The pace is the mean speed over a few blocks.
  double pace_memory_m = 500;
  /// Turns are taken between chords of this length, which the fixes' scatter hardly swings.
  double chord_m = 15;
  /// A turn is spread over the time that a corner takes.
  double turn_s = 3;
  /// A scale of the errors that changes by this factor is of another kind of solution.
  double new_solution_factor = 2.5;
  /// Smaller changes flicker from fix to fix, as the error does not, and are followed over this time.
  double accuracy_memory_s = 20;
};
constexpr ReceiverParameters kReceiver;

double accuracy_of(const GnssFix& fix) {
  const ReceiverParameters& model = kReceiver;
  const double stated_m =
      std::max(fix.horizontal_accuracy_m.value_or(model.code_accuracy_m), model.rtk_fixed_accuracy_m);
  if (stated_m < model.carrier_accuracy_m) return stated_m;
  if (fix.type == FixType::kRtkFixed) return model.rtk_fixed_accuracy_m;
  if (fix.type == FixType::kRtkFloat) return std::min(stated_m, model.rtk_float_accuracy_m);
  // Four give a position at all; fewer is a writer's way to say that it does not know.
  const double shortage = fix.satellites.value_or(0) >= 4
                              ? std::max(1.0, model.enough_satellites / fix.satellites.value_or(4))
                              : 1;
  return std::max(stated_m, model.code_accuracy_m * shortage);
}

}  // namespace

WeighedFix Receiver::weigh(const GnssFix& fix, std::int64_t step_end_ns, double sensed_m_s,
                           const ReceiverModel& model) {
  WeighedFix gnss{fix, to_seconds(step_end_ns - fix.timestamp_ns), kLongAgoS, kLongAgoS, accuracy_of(fix)};
  gnss.scale = gnss.own_scale = gnss.is_carrier_solution()
                                    ? gnss.accuracy_m / model.carrier_reference_m
                                    : std::hypot(1, gnss.accuracy_m / model.accuracy_scale_m);
  gnss.pace_m_s = fix.speed_m_s.value_or(sensed_m_s);
  if (last_) {
    gnss.interval_s = to_seconds(fix.timestamp_ns - last_->fix.timestamp_ns);
    const double moved_m = enu_offset(last_->fix.position, fix.position).head<2>().norm();
    const double speed_m_s = moved_m / gnss.interval_s;
    // The mean of the speeds so far, by distance, until that is as long as the memory.
    const double driven_m = speed_m_s < kFastestVehicleMps ? moved_m : 0;
    paced_m_ = std::min(paced_m_ + driven_m, kReceiver.pace_memory_m);
    gnss.pace_m_s = std::lerp(last_->pace_m_s, speed_m_s, std::min(1.0, driven_m / (paced_m_ + 1e-9)));
    if (std::abs(std::log(gnss.own_scale / last_->scale)) < std::log(kReceiver.new_solution_factor)) {
      gnss.scale =
          std::lerp(gnss.own_scale, last_->scale, std::exp(-gnss.interval_s / kReceiver.accuracy_memory_s));
      gnss.error_interval_s =
          gnss.interval_s *
          std::min(1.0, std::max(model.slowest_clock,
                                 square(std::max(speed_m_s, sensed_m_s) / model.holding_m_s)));
    }
  }
  const Vector2d chord = enu_offset(chord_end_.value_or(fix.position), fix.position).head<2>();
  if (chord.norm() > kReceiver.chord_m) {
    unspent_turn_rad_ += std::abs(wrap_angle(angle_of(chord) - chord_rad_.value_or(angle_of(chord))));
    chord_rad_ = angle_of(chord);
  }
  if (!chord_end_ || chord.norm() > kReceiver.chord_m) chord_end_ = fix.position;
  gnss.turned_rad = unspent_turn_rad_ * -std::expm1(-gnss.interval_s / kReceiver.turn_s);
  unspent_turn_rad_ -= gnss.turned_rad;
  if (!gnss.is_carrier_solution()) gnss.scatter_m = scatter_.add(fix);
  velocity_.assess(gnss);
  last_ = gnss;
  return gnss;
}

}  // namespace wayfix
