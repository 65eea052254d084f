#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "io/writers/track_writers.hpp"
#include "pipeline/condition/road_condition.hpp"
#include "pipeline/report/evaluation.hpp"
#include "pipeline/report/frame_log.hpp"
#include "wayfix/roads.hpp"

namespace wayfix {

struct PlaceCounts {
  std::int64_t queries = 0;
  /// Those with geometric support, and of those the ones that agreed over time.
  std::int64_t located = 0;
  std::int64_t accepted = 0;
};

/// A picture that was written with its position.
struct GeotaggedFrame {
  std::int64_t timestamp_ns = 0;
  /// Of the camera.
  Geodetic position;
  std::optional<double> heading_deg;
  std::optional<double> radius_95_m;
  /// From 1.
  int sequence = 1;
};

/// All that the summary and the report tell of.
struct RunResult {
  std::string name;
  std::string format;
  /// The parts of the input that were used.
  std::vector<std::string> used;
  std::vector<std::string> notes;
  Warnings warnings;
  std::vector<GnssFix> fixes;
  std::shared_ptr<RoadSource> roads;
  std::vector<Estimate> live;
  Hindsight hindsight;
  /// With a truth: by "gnss", "live", "smoothed" and "odometry".
  std::map<std::string, Evaluation> errors;
  Trajectory truth;
  std::vector<FrameLog::Count> feature_counts;
  std::vector<SampleFrame> sample_frames;
  bool was_interrupted = false;
  std::optional<PlaceCounts> places;
  /// cam0 in the place map's own frame.
  std::vector<PoseSample> located;
  std::optional<std::size_t> loops;
  /// With an IMU.
  std::optional<RoadCondition> condition;
  std::vector<GeotaggedFrame> geotagged;
  TrackDatum datum;
  /// Empty if any row has a lane.
  std::string why_no_lane;
  const char* why_not_on_earth =
      "Nothing ties this run to the Earth: it has no GNSS fix. Give --gnss, or a map and --near.";

  [[nodiscard]] bool is_on_earth() const { return !live.empty() && live.back().position.has_value(); }
  [[nodiscard]] double duration_s() const;
  [[nodiscard]] double distance_m() const;
  /// The share of the live rows that have this status.
  [[nodiscard]] double share(Status status) const;
};

}  // namespace wayfix
