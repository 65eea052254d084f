#pragma once

#include <functional>

#include "io/recordings/recording.hpp"
#include "pipeline/report/evaluation.hpp"
#include "pipeline/simulation/sensors.hpp"
#include "pipeline/simulation/town.hpp"
#include "wayfix/localizer.hpp"

namespace wayfix {

struct Localised {
  std::vector<Estimate> live;
  Hindsight hindsight;
};

Trajectory truth_of(const Carried& body);

/// A simulated drive without images, whose samples a test may alter before it runs them.
struct BlindDrive {
  BlindDrive(Route given, const Quaterniond& R_vehicle_body = Quaterniond::Identity(),
             std::uint64_t seed = 1);
  BlindDrive(const BlindDrive&) = delete;
  BlindDrive& operator=(const BlindDrive&) = delete;

  /// Adds an odometry at 10 Hz that drifts in heading, in a frame and a unit of its own.
  void add_odometry(double units_per_metre = 1);
  /// Moves or, with no offset, removes the fixes of a stretch of time.
  void alter_fixes(double from_s, double to_s, const std::optional<Vector3d>& offset_m);

  [[nodiscard]] Localised run() const;
  [[nodiscard]] Evaluation errors(const std::vector<Estimate>& rows, double after_s = 20) const;
  [[nodiscard]] double rmse(const std::vector<Estimate>& rows, double after_s = 20) const;

  Route route;
  Drive drive;
  Carried body;
  Recording recording;
  LocalizerOptions options;
};

}  // namespace wayfix
