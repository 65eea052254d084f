#pragma once

#include <deque>
#include <memory>

#include "core/odometry/window_odometry.hpp"

namespace wayfix {

/// Makes a caller's frames ready for tracking: their pyramids, and how far their timestamps can be trusted.
class FrameIntake {
 public:
  /// The result holds its own pixels. Its times on the IMU's clock are left to the caller.
  ReadyFrame take(const FrameSample& frame);

 private:
  std::shared_ptr<const Pyramid> pyramid_of(const ImageView& image);

  /// Those that nobody else holds are used again.
  std::vector<std::shared_ptr<Pyramid>> pyramids_;
  /// The latest intervals between frames.
  std::deque<double> intervals_s_;
  std::optional<std::int64_t> last_stamp_ns_;
};

}  // namespace wayfix
