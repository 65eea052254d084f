#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "pipeline/condition/shaking.hpp"
#include "wayfix/estimate.hpp"
#include "wayfix/roads.hpp"

namespace wayfix {

/// Where the vehicle was at one instant.
struct RoadPlace {
  std::int64_t timestamp_ns = 0;
  /// Empty where it is not known.
  std::optional<Geodetic> position;
  /// Of travel, east and north.
  Eigen::Vector2d direction = Eigen::Vector2d::UnitX();
  std::optional<std::int64_t> way_id;
  bool is_forward = true;
  double speed_m_s = 0;
  /// Its picture, as a path from the drive's folder and as a JPEG; empty for none.
  std::string photo = {};
  std::string jpeg = {};
};

/// About 20 m of a drive.
struct RoughnessPiece {
  TimeSpan span;
  /// With the mean speed.
  RoadPlace middle;
  double length_m = 0;
  /// The RMS of the shaking, as it would be at 50 km/h, in m/s². Empty where it cannot be measured.
  std::optional<double> roughness;
};

struct Bump {
  RoadPlace place;
  /// The RMS of the shaking over the jolt, in m/s².
  double severity = 0;
  /// What the map has there, as bumps.csv names it; empty for nothing.
  std::string explained_by = {};
};

/// The IRI is taken to be in proportion to one vehicle's roughness.
struct IriCalibration {
  double iri_per_roughness = 0;
  int sections = 0;
  /// The RMS of the relative error on each section, with that section left out of the fit.
  double left_out_error = 0;
};

/// A jolt of this severity is a bump. Fitted by `bench/run condition` to potholes that people marked.
inline constexpr double kBumpSeverity = 2.5;

/// The maps' colours change at these roughnesses. Streets that their recorders called good lie below the
/// second, and those called bad above the third.
inline constexpr std::array kRoughnessClasses{0.5, 0.8, 1.2, 1.8};

/// What one drive felt of its road.
struct RoadCondition {
  std::vector<RoughnessPiece> pieces;
  std::vector<Bump> bumps;
  /// Those too weak for a bump, which can still confirm another pass's.
  std::vector<Bump> weak_jolts;
  std::optional<IriCalibration> iri;

  /// The length of the pieces that have a roughness.
  [[nodiscard]] double measured_m() const;
};

/// Without `has_own_speed`, as from wheels or an odometry, rows that are still searching have no speed.
RoadCondition measure_condition(const std::vector<Shake>& shakes, const Hindsight& hindsight,
                                bool has_own_speed);

/// Names what the map has at each bump.
void explain_bumps(std::vector<Bump>& bumps, RoadSource& roads);

/// For a map or a caption.
std::string label_of(const Bump& bump);

std::string roughness_csv(const RoadCondition& condition);
std::string bumps_csv(const RoadCondition& condition);

}  // namespace wayfix
