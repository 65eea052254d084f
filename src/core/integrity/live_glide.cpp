#include "core/integrity/live_glide.hpp"

#include <algorithm>

#include "core/fusion/filter/accuracy.hpp"

namespace wayfix {
namespace {

struct GlideParameters {
  /// A correction is shown within a few rows.
  double glide_s = 0.15;
  /// It is no faster than traffic in town.
  double fastest_glide_m_s = 12;
  /// A metre from one row to the next would read as a jump.
  double largest_step_m = 0.8;
  /// With no motion sensor each fix corrects a guess, and holding it back would only lag behind the fixes.
  double coasting_glide_factor = 4;
  /// Rows this far apart cannot show a glide, so only its speed is limited.
  double sparse_rows_s = 0.5;
  /// Gliding farther would show a wrong position for longer than a jump would startle.
  double farthest_glide_m = 50;
};
constexpr GlideParameters kGlide;

}  // namespace

Estimate LiveGlide::blend(Estimate estimate, bool senses_motion) {
  const GlideParameters& limits = kGlide;
  if (last_ && last_->position && estimate.position && last_->status != Status::kSearching &&
      estimate.status != Status::kSearching) {
    const double dt = to_seconds(estimate.timestamp_ns - last_->timestamp_ns);
    const Geodetic carried = moved(*last_->position, estimate.velocity_enu_m_s * dt);
    const Vector3d gap = enu_offset(carried, *estimate.position);
    const double owed = gap.head<2>().norm();
    const double most = dt > limits.sparse_rows_s
                            ? limits.fastest_glide_m_s * dt
                            : std::min(limits.fastest_glide_m_s * dt, limits.largest_step_m);
    const double share = std::min(1 - std::exp(-dt / limits.glide_s),
                                  most * (senses_motion ? 1 : limits.coasting_glide_factor) / (owed + 1e-9));
    if ((1 - share) * owed < limits.farthest_glide_m) {
      estimate.position = moved(carried, share * gap);
      widen(estimate, estimate.radius_95_m + (1 - share) * owed);
    } else {
      estimate.status = Status::kSearching;
    }
  }
  last_ = estimate;
  return estimate;
}

}  // namespace wayfix
