#pragma once

#include <optional>

#include "core/odometry/imu_aligner.hpp"
#include "core/odometry/imu_rigidity.hpp"
#include "core/odometry/window_odometry.hpp"

namespace wayfix {

/// Decides whether the IMU is in the window, and with which rotation and clock offset. It finds those where
/// they are missing or wrong, and keeps the IMU out of a window whose picture is stabilised.
class ImuLink {
 public:
  /// Both must outlive it.
  ImuLink(const Calibration& calibration, const ImuBuffer& imu);

  void note_sample() { has_imu_ = true; }
  [[nodiscard]] WindowStart first_start(const ReadyFrame& frame) const;
  /// After each frame, with the tracks' turn over the interval before it. Returns the start of a better
  /// window, if there is one. `is_settled` says that the rig has been learnt.
  std::optional<WindowStart> review(const WindowOdometry& window, const ReadyFrame& frame,
                                    const FrameOutcome& outcome, const FrameTurn& turn, double interval_s,
                                    bool is_settled);
  /// After a window has failed, the alignment is sought again.
  void doubt();

  /// Whether `review` needs the tracks' turn.
  [[nodiscard]] bool checks_rigidity() const { return has_imu_ && rigidity_; }
  /// There is an IMU, and the picture does not move with it.
  [[nodiscard]] bool is_stabilised() const { return has_imu_ && is_stabilised_; }
  /// The calibration's T_cam0_imu was found to be far off.
  [[nodiscard]] bool mounting_was_wrong() const { return mounting_was_wrong_; }

 private:
  std::optional<WindowStart> check_rigidity(const WindowOdometry& window, const ReadyFrame& frame,
                                            const FrameTurn& turn, double interval_s);
  std::optional<WindowStart> align(const WindowOdometry& window, const ReadyFrame& frame,
                                   const FrameOutcome& outcome, bool is_settled);
  /// The window's state, for one that has the IMU in it with this rotation.
  [[nodiscard]] WindowStart with_imu(const WindowOdometry& window, const Quaterniond& R_imu_cam,
                                     std::int64_t now_ns) const;

  const Calibration& calibration_;
  const ImuBuffer& imu_;
  bool has_imu_ = false;
  bool is_stabilised_;
  bool mounting_was_wrong_ = false;
  /// Each is empty once its question is settled.
  std::optional<ImuAligner> aligner_;
  std::optional<ImuRigidityCheck> rigidity_;
  int rigid_verdicts_ = 0;
};

}  // namespace wayfix
