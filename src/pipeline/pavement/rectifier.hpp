#pragma once

#include <opencv2/core.hpp>
#include "core/geometry/camera_model.hpp"
#include "io/video/image_file.hpp"

namespace wayfix {

/// Two cameras with one plain lens, side by side along x.
struct RectifiedRig {
  Camera camera;
  double baseline_m = 0;
  Quaterniond R_cam0_rectified = Quaterniond::Identity();
};

struct RectifiedPair {
  /// Red, green and blue of the left picture.
  cv::Mat3b colour;
  cv::Mat1b left;
  cv::Mat1b right;
};

class Rectifier {
 public:
  /// The calibration has two cameras.
  explicit Rectifier(const Calibration& calibration);

  [[nodiscard]] const RectifiedRig& rig() const { return rig_; }
  /// `left` is in colour, and `right` is grey.
  [[nodiscard]] RectifiedPair rectify(const Image& left, const Image& right) const;

 private:
  RectifiedRig rig_;
  /// Empty for pictures that are rectified already.
  std::array<cv::Mat2f, 2> sources_;
};

/// What is wrong if the rows of a pair do not line up, in words; else empty.
std::string misalignment_of(const RectifiedPair& pair, const RectifiedRig& rig);

}  // namespace wayfix
