#pragma once

#include <deque>
#include <optional>

#include "core/road_view/speed_histogram.hpp"
#include "core/road_view/stride_match.hpp"

namespace wayfix {

/// The speed over the road in camera heights a second. It is negative for a camera that looks back.
struct RoadSpeed {
  double heights_per_s = 0;
  double sigma = 0;
  /// It is the mean over this time before the frame.
  double span_s = 0;
};

/// The camera at one view, in the road's frame.
struct ViewMotion {
  /// Since the last view.
  double interval_s = 0;
  Vector3d turn = Vector3d::Zero();
  /// How far it is pitched up from the attitude for which the view was sampled.
  double pitch_rad = 0;
  double pitch_sigma_rad = 0;
  bool looks_back = false;
};

/// Measures the speed by correlating views from above. One pair of views has many peaks: dashes repeat, and
/// traffic has speeds of its own. A histogram filter tells the road's, which is the one that lasts.
///
/// Whatever is fixed in the picture correlates as well at a shift as at its opposite. So only the odd part of
/// the correlation counts as evidence, and a crawl is measured over a longer time, until the road's peak has
/// parted from that of the picture.
///
///     speed = shift of the best correlation * length of a row / time between the views
///
class RoadSpeedometer {
 public:
  /// Empty where the road did not clearly show, and below about half a height a second.
  std::optional<RoadSpeed> measure(const TopView& view, const RoadGrid& grid, const ViewMotion& motion);

  /// The rows before this one are hidden by the vehicle itself.
  [[nodiscard]] int bonnet_rows() const { return bonnet_rows_; }

 private:
  struct PastView {
    RoadImage texture;
    double age_s = 0;
    Vector3d turn_since = Vector3d::Zero();
  };
  /// Two views, in the direction of travel. The scores are by shift, from 0.
  struct Comparison {
    RoadImage before;
    RoadImage now;
    double span_s = 0;
    double speed_per_shift = 0;
    Eigen::ArrayXf scores;
    Eigen::ArrayXf evidence;
  };

  [[nodiscard]] Comparison compare(const PastView& earlier, const RoadGrid& grid, const ViewMotion& motion,
                                   double fastest) const;
  [[nodiscard]] std::vector<Comparison> compare_spans(const RoadGrid& grid, const ViewMotion& motion) const;
  [[nodiscard]] static std::optional<RoadSpeed> peak_near(double speed, const Comparison& comparison);
  void find_bonnet(const Comparison& comparison, double speed, double interval_s);

  RoadTexture texture_;
  std::deque<PastView> past_;
  SpeedHistogram histogram_;
  std::optional<double> last_speed_;
  /// How well each row has lately moved with the road.
  Eigen::ArrayXf row_agreement_ = Eigen::ArrayXf::Zero(RoadGrid::kRows);
  int bonnet_rows_ = 0;
};

}  // namespace wayfix
