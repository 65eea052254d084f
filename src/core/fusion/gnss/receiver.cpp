#include "core/fusion/gnss/receiver.hpp"

#include <algorithm>
#include <vector>

#include "core/fusion/filter/gnss_edge.hpp"

namespace wayfix {
namespace {

/// What a receiver's statements are worth. Accuracies are radii that hold 68%.
struct ReceiverParameters {
  /// What a code solution is good for until a drive shows worse, whatever it states: receivers state their
  /// noise, and are blind to reflections. One that stated 0.6 to 2 m in a city was 6 m off.
  double code_accuracy_m = 2.6;
  /// Slow traffic is in towns, among walls that reflect; fast traffic is under open sky. The pace is the mean
  /// speed over the last stretch of this length.
  double town_accuracy_m = 3.2;
  double town_pace_m_s = 12;
  double open_pace_m_s = 20;
  double pace_memory_m = 500;
  /// With fewer satellites a receiver cannot tell which one is reflected.
  double enough_satellites = 8;
  /// Only the carrier's phase gives a stated accuracy below this, and such a statement is believed.
  double carrier_accuracy_m = 0.4;
  /// Of the two kinds of RTK solution, where they state no accuracy of their own, or one from the dilution.
  double rtk_float_accuracy_m = 0.7;
  double rtk_fixed_accuracy_m = 0.03;
  /// A stated accuracy flickers from fix to fix, and the error does not. Only a change by this factor is
  /// another kind of solution; smaller ones are followed over this time.
  double new_solution_factor = 2.5;
  double accuracy_memory_s = 20;
  /// The stated vertical accuracy is cautious, as the horizontal one is not.
  double vertical_sigma_per_accuracy = 0.7;
  /// A receiver that takes itself to be at rest holds its position, and with it its error. Below this speed
  /// of the fixes the error's clock slows, down to this share.
  double holding_m_s = 0.5;
  double slowest_clock = 0.03;
  /// A remembered position is given for a few seconds, until the satellites are found.
  int most_stale_fixes = 10;
  /// No error of two successive fixes is larger than this many of their sigmas.
  double reachable_sigmas = 8;
};
constexpr ReceiverParameters kReceiver;

double stated_sigma_m(const GnssFix& fix, double pace_m_s) {
  const ReceiverParameters& model = kReceiver;
  const double stated_m =
      std::max(fix.horizontal_accuracy_m.value_or(model.code_accuracy_m), model.rtk_fixed_accuracy_m);
  if (stated_m < model.carrier_accuracy_m) return stated_m / kRadius68PerSigma;
  if (fix.type == FixType::kRtkFixed) return model.rtk_fixed_accuracy_m / kRadius68PerSigma;
  if (fix.type == FixType::kRtkFloat)
    return std::min(stated_m, model.rtk_float_accuracy_m) / kRadius68PerSigma;
  // Four give a position at all; fewer is a writer's way to say that it does not know.
  const double shortage = fix.satellites.value_or(0) >= 4
                              ? std::max(1.0, model.enough_satellites / fix.satellites.value_or(4))
                              : 1;
  const double openness =
      std::clamp((pace_m_s - model.town_pace_m_s) / (model.open_pace_m_s - model.town_pace_m_s), 0.0, 1.0);
  return std::max(stated_m, std::lerp(model.town_accuracy_m, model.code_accuracy_m, openness) * shortage) /
         kRadius68PerSigma;
}

bool can_be_driven(const WeighedFix& from, const WeighedFix& to) {
  return enu_offset(from.fix.position, to.fix.position).head<2>().norm() <
         kFastestVehicleMps * to_seconds(to.fix.timestamp_ns - from.fix.timestamp_ns) +
             kReceiver.reachable_sigmas * (from.own_sigma_m + to.own_sigma_m);
}

}  // namespace

WeighedFix Receiver::weigh(const GnssFix& fix, std::int64_t step_end_ns, std::optional<double> wheels_m) {
  constexpr double kLongAgoS = 1e4;
  const ReceiverParameters& model = kReceiver;
  WeighedFix gnss{fix, to_seconds(step_end_ns - fix.timestamp_ns), kLongAgoS, kLongAgoS};
  gnss.own_sigma_m = stated_sigma_m(fix, pace_m_s_);
  gnss.vertical_sigma_m = model.vertical_sigma_per_accuracy * fix.vertical_accuracy_m.value_or(0);
  if (last_) gnss.interval_s = to_seconds(fix.timestamp_ns - last_->timestamp_ns);
  if (last_ && std::abs(std::log(gnss.own_sigma_m / sigma_m_)) < std::log(model.new_solution_factor)) {
    sigma_m_ += (1 - std::exp(-gnss.interval_s / model.accuracy_memory_s)) * (gnss.own_sigma_m - sigma_m_);
    const double moved_m = enu_offset(last_->position, fix.position).head<2>().norm();
    if (moved_m < kFastestVehicleMps * gnss.interval_s)
      pace_m_s_ += (1 - std::exp(-moved_m / model.pace_memory_m)) * (moved_m / gnss.interval_s - pace_m_s_);
    gnss.error_interval_s =
        std::clamp(moved_m / model.holding_m_s, model.slowest_clock * gnss.interval_s, gnss.interval_s);
  } else {
    sigma_m_ = gnss.own_sigma_m;
  }
  gnss.sigma_m = sigma_m_;
  velocity_.assess(gnss);
  if (is_code_solution(gnss)) errors_.add_fix(gnss, wheels_m);
  revise(gnss);
  last_ = fix;
  return gnss;
}

void Receiver::follow(const Step& step, const Choices& choices, const NavState& state) {
  const WeighedFix& gnss = step.gnss.value();
  if (!is_code_solution(gnss) || gnss.own_sigma_m > kRoughFixSigmaM || gnss.is_stale) return;
  // With no motion sensor the estimate is made of the fixes, and is no witness against them.
  errors_.add_miss(gnss, step.is_blind() ? 0 : gnss_miss_m(state, gnss));
  if (step.is_blind() && choices.gnss == GnssVerdict::kWeWereWrong)
    errors_.add_jump(gnss, choices.gnss_miss_m);
}

void Receiver::revise(WeighedFix& gnss) const {
  gnss.velocity = velocity_.trust();
  if (is_code_solution(gnss)) gnss.seen_sigma_m = errors_.sigma_m();
}

bool is_code_solution(const WeighedFix& gnss) {
  return gnss.own_sigma_m * kRadius68PerSigma > 2 * kReceiver.rtk_float_accuracy_m;
}

bool set_aside_stale_fixes(std::deque<Step>& steps) {
  std::vector<WeighedFix*> fixes;
  std::size_t newest_run = 0;
  for (Step& step : steps) {
    if (!step.gnss || step.gnss->is_stale) continue;
    if (!fixes.empty() && !can_be_driven(*fixes.back(), *step.gnss)) newest_run = fixes.size();
    fixes.push_back(&*step.gnss);
    if (std::ssize(fixes) > 2 * kReceiver.most_stale_fixes) return false;
  }
  if (newest_run == 0 || 2 * newest_run > fixes.size()) return false;
  for (std::size_t i = 0; i < newest_run; ++i) fixes[i]->is_stale = true;
  return true;
}

}  // namespace wayfix
