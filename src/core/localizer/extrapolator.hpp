#pragma once

#include <map>
#include <optional>

#include "wayfix/estimate.hpp"

namespace wayfix {

/// Carries the newest estimate on to the present: the gyro turns it, and its velocity turns with it. Over a
/// tenth of a second the accelerometer would add two centimetres, and it needs an attitude that may not be
/// known yet.
class Extrapolator {
 public:
  void add(const ImuSample& sample);
  void start_from(const Estimate& estimate);
  [[nodiscard]] std::optional<Estimate> at(std::int64_t time_ns) const;

 private:
  std::optional<Estimate> from_;
  std::map<std::int64_t, Eigen::Vector3d> gyro_rad_s_;
};

}  // namespace wayfix
