#pragma once

#include <Eigen/Core>
#include <vector>

#include "core/tracking/pyramid.hpp"

namespace wayfix {

/// Finds the edge of a bonnet or a dashboard: the highest edge below the horizon that crosses the whole
/// picture, and stays where it is while the road streams by. What such a surface mirrors moves, so its tracks
/// cannot tell.
class BonnetFinder {
 public:
  /// Takes pictures of a moving vehicle, in any one orientation.
  void add(const Pyramid& image);

  /// The share of the picture's height that is the vehicle's, once these clockwise quarter turns have stood
  /// it upright. `horizon` is the share that is then above the horizon. It is 0 for a matte one, whose tracks
  /// stay put and are masked by the tracker.
  [[nodiscard]] double hidden_share(int quarter_turns, double horizon) const;

 private:
  std::vector<Eigen::ArrayXXf> pictures_;
};

}  // namespace wayfix
