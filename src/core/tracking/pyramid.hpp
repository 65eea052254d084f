#pragma once

#include <vector>

#include "core/tracking/grey_image.hpp"
#include "wayfix/calibration.hpp"
#include "wayfix/samples.hpp"

namespace wayfix {

/// An image at halving sizes. Level 0 is the working size: an image over a megapixel is halved until it
/// is not, since more pixels cost time and add little.
/// Each level is the one before, filtered by [1 3 3 1] / 8 (Burt and Adelson, 1983).
class Pyramid {
 public:
  /// Reuses the memory of the last image.
  void build(const ImageView& image);

  [[nodiscard]] const GreyImage& level(int index) const { return images_[skipped_ + index]; }
  [[nodiscard]] int top_level() const { return static_cast<int>(images_.size()) - 1 - skipped_; }

  /// Whether two frames are one picture, as when a camera repeats a frame.
  [[nodiscard]] bool repeats(const Pyramid& other) const;

 private:
  std::vector<GreyImage> images_;
  int skipped_ = 0;
};

/// The camera of a pyramid's level 0.
Camera working_camera(Camera camera);

}  // namespace wayfix
