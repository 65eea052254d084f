#pragma once

#include <optional>

#include "core/road_view/picture_lines.hpp"

namespace wayfix {

/// Finds the point of the picture towards which the vehicle drives. The road's edges meet there, and the flow
/// of all that stands, or drives the same way, comes from there. A fading Hough transform finds it among
/// clutter, and a fading robust least-squares intersection refines it.
/// That minimises the sum of (normal . (point - place))^2 over the lines, under Geman and McClure's loss.
class VanishingPoint {
 public:
  VanishingPoint();

  /// `down` is the vertical in the picture, of unit length, and `weight_s` the time that these lines stand
  /// for.
  void add(const std::vector<PictureLine>& edges, const std::vector<PictureLine>& flows, const Vector2d& down,
           double weight_s);

  /// A ray. Empty until lines from both sides have met.
  [[nodiscard]] const std::optional<Vector2d>& ray() const { return ray_; }
  /// How far below that ray the last lines alone met, and the variance of it.
  [[nodiscard]] std::pair<double, double> last_drop() const { return last_drop_; }
  /// Counts the times that it has been found anew, far from where it was.
  [[nodiscard]] int finds() const { return finds_; }

 private:
  void vote(const PictureLine& line, const Vector2d& down, bool is_flow, float weight);
  void follow_peak();
  void refine(const std::vector<PictureLine>& lines, const Vector2d& down, double weight_s);

  /// Of the lines that lean to each side.
  std::array<Eigen::ArrayXXf, 2> votes_;
  std::optional<Vector2d> ray_;
  Matrix2d information_ = Matrix2d::Zero();
  std::pair<double, double> last_drop_{0, HUGE_VAL};
  int finds_ = 0;
};

}  // namespace wayfix
