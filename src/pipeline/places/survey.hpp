#pragma once

#include <functional>
#include "io/video/frame_source.hpp"
#include "pipeline/places/view.hpp"
#include "wayfix/calibration.hpp"

// Posed pictures in, surveyed views out.

namespace wayfix {

struct Shot {
  /// With its pose and all its features.
  View view;
  /// Of the second camera of a stereo rig.
  ImageFeatures second;
  /// Points that are known already, in the camera's frame, by feature.
  std::vector<std::pair<int, Vector3d>> known;
};

struct SurveyPlan {
  /// The shots to match, by their indices.
  std::vector<std::pair<std::size_t, std::size_t>> pairs;
  Pose T_cam1_cam0;
  /// Whether the poses are rough enough to need bundle adjustment.
  bool adjusts = true;
  int threads = 1;
};

/// Gives each view its points, and puts the features that have one first. The positions stay as given; the
/// attitudes are refined.
void survey(std::vector<Shot>& shots, const SurveyPlan& plan);

/// A frame of a drive, by its index, and its camera's pose.
using PosedFrame = std::pair<std::size_t, View>;

/// Surveys a drive a stretch at a time, so that memory does not grow. `take` gets each view with its index in
/// `frames`. Frames that cannot be read are passed over.
void survey_drive(const std::vector<FrameSource>& cameras, const Calibration& calibration,
                  const std::vector<PosedFrame>& frames, bool adjusts, int threads,
                  const std::function<void(std::size_t, View)>& take);

}  // namespace wayfix
