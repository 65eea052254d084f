#include "core/fusion/gnss/scatter_meter.hpp"

#include <algorithm>

#include "core/geometry/earth.hpp"
#include "core/geometry/units.hpp"

namespace wayfix {
namespace {

struct ScatterParameters {
  /// Over a longer time than four fixes at 0.5 Hz take, the path is no parabola.
  double longest_span_s = 6.5;
  /// A mean over so many fixes is good to a sixth.
  double memory = 40;
  /// A larger difference than this many sigmas is a jump, and counts as no more.
  double largest_sigmas = 2.5;
  /// And than this, so that a receiver which has been smooth can be found to scatter.
  double largest_m = 1;
};
constexpr ScatterParameters kScatter;

}  // namespace

double ScatterMeter::add(const GnssFix& fix) {
  fixes_.push_back(fix);
  if (fixes_.size() > 4) fixes_.pop_front();
  if (fixes_.size() == 4 &&
      to_seconds(fix.timestamp_ns - fixes_.front().timestamp_ns) < kScatter.longest_span_s) {
    Vector2d difference = Vector2d::Zero();
    double gain = 0;
    for (const GnssFix& one : fixes_) {
      double weight = 1;
      for (const GnssFix& other : fixes_)
        weight /= &other == &one ? 1 : to_seconds(one.timestamp_ns - other.timestamp_ns);
      difference += weight * enu_offset(fix.position, one.position).head<2>();
      gain += 2 * square(weight);
    }
    const double most_m2 = square(kScatter.largest_sigmas) * variance_m2_ + square(kScatter.largest_m);
    count_ = std::min(count_ + 1, kScatter.memory);
    variance_m2_ += (std::min(difference.squaredNorm() / gain, most_m2) - variance_m2_) / count_;
  }
  return std::sqrt(variance_m2_);
}

}  // namespace wayfix
