#pragma once

#include <memory>

#include "pipeline/simulation/renderer.hpp"
#include "pipeline/simulation/sensors.hpp"
#include "pipeline/simulation/worn_road.hpp"

namespace wayfix {

enum class RigKind {
  kPhone,       ///< One camera with a rolling shutter and a clock of its own, held in any way.
  kStereo,      ///< Two global shutters on the IMU's clock, looking ahead.
  kDrone,       ///< The same, looking down from above the route.
  kDashcam,     ///< One upright camera with a barrel lens, behind a windscreen that reflects. No IMU.
  kStabilised,  ///< A phone, held upright, whose picture is steadied in software.
  kPickup,      ///< A dashcam with a narrow lens, over a large bonnet that mirrors the scene.
  kSide,        ///< A dashcam that looks out of a side window.
};

/// It has one camera and no IMU, and compresses its pictures hard.
inline bool is_dashcam(RigKind rig) {
  return rig == RigKind::kDashcam || rig == RigKind::kPickup || rig == RigKind::kSide;
}

/// A rig that rides along a route, and all that it senses. The seed picks its mounting and its errors.
class Simulation {
 public:
  Simulation(Route route, RigKind rig, double traffic, std::uint64_t seed);
  Simulation(const Simulation&) = delete;
  Simulation& operator=(const Simulation&) = delete;

  [[nodiscard]] RigKind rig() const { return rig_; }
  [[nodiscard]] const Route& route() const { return route_; }
  [[nodiscard]] const std::optional<WornRoad>& worn_road() const { return worn_road_; }
  [[nodiscard]] const Street& street() const { return street_; }
  [[nodiscard]] const Carried& body() const { return body_; }
  [[nodiscard]] const Calibration& true_calibration() const { return calibration_; }
  /// What a maker would state: no clock offset, readout time or height.
  [[nodiscard]] Calibration stated_calibration() const;
  [[nodiscard]] std::vector<ImuSample> imu() const { return simulate_imu(body_, imu_rate_hz_, seed_); }

  [[nodiscard]] int frame_count() const;
  /// On the camera's clock.
  [[nodiscard]] std::int64_t frame_stamp_ns(int frame) const;
  /// Several threads may render at once.
  [[nodiscard]] Image render(int frame, std::size_t camera) const;

 private:
  [[nodiscard]] double frame_time_s(int frame) const;

  Route route_;
  RigKind rig_;
  std::uint64_t seed_;
  Drive drive_;
  Street street_;
  std::optional<WornRoad> worn_road_;
  Calibration calibration_;
  Carried body_;
  double imu_rate_hz_ = 200;
  std::unique_ptr<Renderer> renderer_;
};

}  // namespace wayfix
