#include "core/fusion/gnss/unmodelled_error.hpp"

#include <algorithm>

#include "core/fusion/gnss/receiver.hpp"

namespace wayfix {
namespace {

struct UnmodelledErrorParameters {
  /// Shares of the receiver's sigma, as stated and as seen. They are what it takes for the radius to hold the
  /// truth on the receivers of docs/accuracy.md.
  double per_stated = 0.5;
  double per_seen = 0.55;
  /// With no motion sensor only the receiver's own speeds bear witness, and they share some of its error.
  double blind_per_seen = 1.1;
  /// Each fix takes over this share from a map of pictures, so that takes half a minute.
  double taken_per_fix = 0.03;
};
constexpr UnmodelledErrorParameters kUnmodelled;

}  // namespace

void UnmodelledError::follow(const Step& step, bool trusts_pose_fixes) {
  if (step.gnss && step.gnss->sigma_m < kRoughFixSigmaM) {
    const double per_seen = step.is_blind() ? kUnmodelled.blind_per_seen : kUnmodelled.per_seen;
    const double own_m =
        std::max(kUnmodelled.per_stated * step.gnss->sigma_m, per_seen * step.gnss->seen_sigma_m);
    sigma_m_ = std::lerp(sigma_m_.value_or(own_m), own_m,
                         is_code_solution(*step.gnss) ? kUnmodelled.taken_per_fix : 1);
  }
  if (trusts_pose_fixes) sigma_m_ = step.pose_edges.back().fix.map_sigma_m;
}

double UnmodelledError::widened(double radius_95_m) const {
  return std::hypot(radius_95_m, kRadius95PerSigma * sigma_m_.value_or(0));
}

}  // namespace wayfix
