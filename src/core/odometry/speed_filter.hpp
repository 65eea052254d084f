#pragma once

#include <optional>
#include <vector>

#include "core/geometry/rotation.hpp"

namespace wayfix {

/// What one frame of a single camera says of the speed, in m/s at the assumed height.
struct SpeedEvidence {
  double interval_s = 0;
  /// The window's, if it was solved at this frame with enough tracks.
  std::optional<double> window_m_s;
  /// The window's scale is held by patches of the road, has been multiplied by `growth`, or has been lost.
  bool window_is_held = false;
  double growth = 1;
  bool window_is_new = false;
  /// By the view from above: the mean over the last `road_span_s`.
  std::optional<double> road_m_s;
  double road_sigma_m_s = 0;
  double road_span_s = 0;
};

/// The speed of a camera that has no other sensor. The window follows its changes closely, but in a scale
/// that drifts; the view from above has the scale, but is noisy and sometimes wrong. An extended Kalman
/// filter over speed, acceleration and the logarithm of the window's scale joins them:
///
///     window = speed * exp(scale),    road = speed - acceleration * span / 2
class SpeedFilter {
 public:
  explicit SpeedFilter(bool keep_history) : keep_history_(keep_history) {}

  void add(const SpeedEvidence& evidence);

  /// False until the road has been measured once.
  [[nodiscard]] bool has_started() const { return now_.has_value(); }
  [[nodiscard]] double speed_m_s() const { return std::max(0.0, now_.value().mean[0]); }
  [[nodiscard]] double sigma_m_s() const { return std::sqrt(now_.value().covariance(0, 0)); }

  /// With hindsight (Rauch, Tung and Striebel), one speed for each call of `add`. Empty if it never started.
  [[nodiscard]] std::vector<double> smoothed_speeds() const;

 private:
  struct Gaussian {
    Vector3d mean;
    Matrix3d covariance;
  };
  /// What leads from one frame to the next.
  struct Drift {
    double interval_s = 0;
    double scale_shift = 0;
    double scale_variance = 0;
  };

  /// What a frame measured.
  struct Sight {
    std::optional<double> window_m_s;
    bool window_is_held = false;
    std::optional<double> road_m_s;
    double road_span_s = 0;
    double road_variance = 0;
  };
  struct Frame {
    Drift drift;
    Sight sight;
    Gaussian filtered;
  };

  static void observe(const Sight& sight, const std::optional<Vector3d>& smoothed, Gaussian& belief);
  static std::vector<Vector3d> smoothed_means(const std::vector<Frame>& frames);
  static Gaussian predicted(const Gaussian& before, const Drift& drift);
  void start(const SpeedEvidence& evidence);
  Sight sight_of(const SpeedEvidence& evidence);

  bool keep_history_;
  std::optional<Gaussian> now_;
  /// The window's last speed, and the mean and the swing of the road's recent misses, as shares.
  double window_m_s_ = 0;
  double lasting_miss_ = 0;
  double miss_swing_ = 0;
  /// From 1 for a window that has just lost its scale, towards 0.
  double doubt_ = 0;
  /// Before the start, the window's speeds in its latest scale.
  std::vector<double> early_m_s_;
  double early_s_ = 0;
  std::vector<Frame> history_;
};

}  // namespace wayfix
