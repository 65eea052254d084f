#pragma once

#include <optional>

#include "core/fusion/filter/step.hpp"

namespace wayfix {

/// The error that the pose graph has no unknown for. It goes into the radius, and weighs nothing.
///
/// A map of pictures is off as a whole. And a receiver's error is no Gauss-Markov process: it changes with
/// the street, so what the roads have taught of it holds less well than the graph believes.
class UnmodelledError {
 public:
  void follow(const Step& step, bool trusts_pose_fixes);
  [[nodiscard]] bool is_known() const { return sigma_m_.has_value(); }
  [[nodiscard]] double widened(double radius_95_m) const;

 private:
  std::optional<double> sigma_m_;
};

}  // namespace wayfix
