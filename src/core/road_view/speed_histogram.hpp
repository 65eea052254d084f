#pragma once

#include <Eigen/Core>
#include <functional>
#include <optional>

namespace wayfix {

/// A Bayes filter over all speeds, in camera heights a second, which change no faster than a vehicle's can.
class SpeedHistogram {
 public:
  /// 45 m/s from a metre above the road, through a lens half as wide again as assumed.
  static constexpr double kFastest = 70;

  SpeedHistogram();

  void drift(double interval_s);
  void weigh(const std::function<double(double speed)>& log_likelihood);
  /// Empty unless most of the chance lies near one speed.
  [[nodiscard]] std::optional<double> clear_speed() const;

 private:
  Eigen::ArrayXd chances_;
};

}  // namespace wayfix
