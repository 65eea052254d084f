#include "core/odometry/odometry_path.hpp"

namespace wayfix {

void OdometryPath::stretch(std::size_t first, std::size_t end, double factor) {
  for (std::size_t i = first + 1; i <= end && i < keyframes_.size(); ++i) keyframes_[i].unit /= factor;
  for (auto hung = poses_.rbegin(); hung != poses_.rend() && hung->keyframe >= first; ++hung) {
    if (hung->keyframe < end) hung->link.unit /= factor;
  }
}

std::vector<PoseSample> OdometryPath::poses(double final_unit) const {
  const auto rescaled = [&](const Link& link) {
    return Pose{link.pose.rotation, link.pose.translation * final_unit / link.unit};
  };
  std::vector<PoseSample> result;
  result.reserve(poses_.size());
  Pose keyframe;
  std::size_t next = 0;
  for (const Hung& hung : poses_) {
    for (; next <= hung.keyframe && next < keyframes_.size(); ++next)
      keyframe = keyframe * rescaled(keyframes_[next]);
    result.push_back({hung.timestamp_ns, keyframe * rescaled(hung.link)});
  }
  return result;
}

}  // namespace wayfix
