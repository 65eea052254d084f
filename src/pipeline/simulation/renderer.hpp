#pragma once

#include <vector>

#include "io/video/image_file.hpp"
#include "pipeline/simulation/street.hpp"
#include "wayfix/calibration.hpp"

namespace wayfix {

struct Exposure {
  /// The camera when its first row and its last are exposed.
  Pose T_world_top;
  Pose T_world_bottom;
  double gain = 1;
  /// How far the image slides while the shutter is open.
  Vector2d blur_px = Vector2d::Zero();
  std::uint64_t noise_seed = 0;
  /// The way driven meanwhile, in heights of an upright camera, which smears the road towards it.
  double smear = 0;
  /// The brightness of the dashboard's reflection in the windscreen.
  double reflection = 0;
  float sky = 215;
};

/// Draws surfaces a row at a time, each row from its own pose, and then passes the picture through a lens
/// and a sensor. Several threads may use one.
class Renderer {
 public:
  explicit Renderer(const Camera& camera);

  [[nodiscard]] Image render(const std::vector<Surface>& surfaces, const Exposure& exposure) const;
  /// The lens and the sensor alone. A picture of the camera's own size serves for any lens but a barrel.
  [[nodiscard]] Image expose(const std::vector<float>& picture, const Exposure& exposure) const;

 private:
  [[nodiscard]] std::vector<float> draw(const std::vector<Surface>& surfaces, const Exposure& exposure) const;

  Camera lens_;
  /// The lens without distortion, with a picture that is large enough for all that a barrel takes in.
  Camera camera_;
  std::vector<Texture> textures_;
  /// For each pixel, where it looks in the picture of a lens without distortion.
  std::vector<Eigen::Vector2f> sources_;
  std::vector<float> noise_;
};

}  // namespace wayfix
