#pragma once

#include <memory>
#include "core/integrity/findings.hpp"
#include "io/recordings/recording.hpp"
#include "pipeline/report/privacy.hpp"
#include "wayfix/roads.hpp"

namespace wayfix {

/// What `run`, `check` and `pavement` are given to read.
struct InputRequest {
  RecordingRequest recording;
  /// A file, "auto" to download, or empty for the recording's own.
  std::string map;
  /// Empty for the public server.
  std::string overpass_url;
  /// The roads of the file `map`, where the caller has read them already.
  std::shared_ptr<RoadSource> map_roads;
  /// No output, and no message, holds a position or a picture from inside one.
  PrivacyZones privacy_zones;
};

/// The words that `RecordingRequest::without` may hold: parts of the input, and aids of the estimators.
const std::set<std::string>& optional_parts();

/// No clock is farther off than the whole era is long.
inline constexpr double kLargestGnssOffsetS = 4e9;

struct Inputs {
  Recording recording;
  /// Null without a map.
  std::shared_ptr<RoadSource> roads;
  /// Any one of them makes the inputs unusable.
  std::vector<InputError> mistakes;
  /// The middles of long stays, whose samples were taken out.
  std::vector<TimeSpan> pauses;

  /// Adds what a run or a screening of the fixes has found to `warnings`. A gap that wayfix made is no
  /// outage.
  void note_findings(const std::vector<Finding>& findings, Warnings& warnings) const;
};

/// Reads and checks the inputs, and puts right what their motion shows. Throws InputError for what cannot be
/// read.
Inputs inspect_inputs(const InputRequest& request, bool thoroughly);

/// What the fixes show by themselves, with no run.
std::vector<Finding> screen_fixes(const Recording& recording);

/// The same as `inspect_inputs`, but it throws the first mistake too.
Inputs open_inputs(const InputRequest& request);

/// Throws InputError, with this remedy, for photos that have nothing to place them.
void refuse_unplaced_stills(const Recording& recording, const char* remedy);

/// Throws InputError if one of `outputs` would take the place of an input.
void protect_inputs(const std::vector<Path>& inputs, const std::vector<Path>& outputs);

}  // namespace wayfix
