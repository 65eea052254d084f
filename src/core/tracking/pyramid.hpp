#pragma once

#include <vector>

#include "core/tracking/grey_image.hpp"
#include "wayfix/calibration.hpp"
#include "wayfix/samples.hpp"

namespace wayfix {

/// A frame this soon after the last adds nothing. It may come without its picture, which is then no loss of
/// sight.
inline constexpr std::int64_t kNeedlessFrameNs = 25'000'000;

/// An image at halving sizes. Level 0 is the working size: an image over a megapixel is halved until it
/// is not, since more pixels cost time and add little.
/// Each level is the one before, filtered by [1 3 3 1] / 8 (Burt and Adelson, 1983).
class Pyramid {
 public:
  /// Reuses the memory of the last image.
  void build(const ImageView& image);

  [[nodiscard]] const GreyImage& level(int index) const { return images_[index]; }
  [[nodiscard]] int top_level() const { return static_cast<int>(images_.size()) - 1; }

  /// Whether two frames are one picture, as when a camera repeats a frame.
  [[nodiscard]] bool repeats(const Pyramid& other) const;

 private:
  std::vector<GreyImage> images_;
};

/// How often an image is halved to its working size.
int halvings(int width, int height);

/// The camera of a pyramid's level 0.
Camera working_camera(Camera camera);

}  // namespace wayfix
