#pragma once

#include "core/roads/road_network.hpp"

namespace wayfix {

/// What some time of driving does to the distance driven and the speed, in that order.
struct Travel {
  Matrix2d jacobian;
  Vector2d offset;
  Matrix2d noise;

  [[nodiscard]] Vector2d from(const Vector2d& distance_and_speed) const {
    return jacobian * distance_and_speed + offset;
  }
};

/// How vehicles get on along a road: the speed reverts to a mean, as an Ornstein-Uhlenbeck process.
struct Traffic {
  double mean_m_s = 0;
  double sigma_m_s = 0;
  double memory_s = 0;

  [[nodiscard]] Travel over(double duration_s) const;
};

/// What a road's class suggests.
Traffic traffic_on(const RoadSegment& segment);

}  // namespace wayfix
