#include "core/road_view/road_speed.hpp"

#include <algorithm>

namespace wayfix {
namespace {

/// Lengths are in camera heights, as the assumed lens shows them.
struct RoadSpeedParameters {
  /// Views are compared over at least this time: over less, a codec often leaves the road as it was.
  double shortest_span_s = 0.06;
  /// Each longer span, for slower speeds, is this many times the last.
  double span_factor = 2.5;
  /// Over a longer one the speed has changed.
  double longest_span_s = 0.55;
  /// The road's peak has parted from the picture's own at this shift.
  int parted_rows = 4;
  /// At this one the latter is gone.
  int mirrored_rows = 14;
  /// The half width of a peak at a small shift. It widens with the shift, as the road is no plane.
  int peak_rows = 5;
  /// The road is free for this far beyond the bonnet.
  double free_length = 2;
  /// And for the way driven in this time. Then come cars.
  double free_s = 0.7;
  /// The log-likelihood, each second, of a speed at which every strip correlates fully.
  double evidence_per_s = 400;
  /// The outer strips are more often kerbs, barriers and cars than road.
  double outer_weight = 0.5;
  /// A measurement is the peak within this share of the filter's speed.
  double peak_reach = 0.15;
  /// It must stand this high. Views of different roads reach half of that.
  double least_score = 0.1;
  /// The share of error that the road's unevenness makes.
  double sigma_share = 0.03;
  /// The error in rows of shift, for a peak of unit curvature.
  double sigma_rows = 0.12;
  /// The bonnet ends at the first row with this share of the best row's agreement.
  double bonnet_share = 0.3;
  /// That agreement is a mean over this time.
  double bonnet_s = 5;
};
constexpr RoadSpeedParameters kRoadSpeed;

// The weighted mean square of the strips' positive correlations: to first order their log-likelihood.
Eigen::ArrayXf joint_scores(const StripScores& scores) {
  Eigen::Array<float, 1, RoadTexture::kStrips> weights = Eigen::Array<float, 1, RoadTexture::kStrips>::Ones();
  weights[0] = weights[RoadTexture::kStrips - 1] = static_cast<float>(kRoadSpeed.outer_weight);
  return (scores.max(0).square().rowwise() * weights).rowwise().sum() / weights.sum();
}

}  // namespace

RoadSpeedometer::Comparison RoadSpeedometer::compare(const PastView& earlier, const RoadGrid& grid,
                                                     const ViewMotion& motion, double fastest) const {
  const RoadSpeedParameters& model = kRoadSpeed;
  const int rows = std::min(
      RoadGrid::kRows,
      bonnet_rows_ +
          static_cast<int>((model.free_length + (model.free_s + earlier.age_s) * fastest) / grid.row_step));
  const Vector3d tilt(motion.pitch_rad, 0, 0);
  Comparison result{levelled(earlier.texture, grid, tilt - earlier.turn_since, rows),
                    levelled(past_.back().texture, grid, tilt, rows), earlier.age_s,
                    grid.row_step / earlier.age_s};
  if (motion.looks_back) result.before.swap(result.now);
  const int shifts =
      std::min(3 + static_cast<int>(fastest / result.speed_per_shift), (rows - bonnet_rows_) * 2 / 3);
  const int mirrored = std::min(model.mirrored_rows, shifts - 1);
  const StripScores both =
      correlate_strips(result.before, result.now, bonnet_rows_, -mirrored, mirrored + shifts);
  StripScores odd = both.bottomRows(shifts);
  result.scores = joint_scores(odd).sqrt();
  odd.topRows(mirrored + 1) -= both.topRows(mirrored + 1).colwise().reverse().max(0);
  // A change of light, or a car's flank, correlates at many shifts alike. Only a peak is evidence.
  StripScores peaks = odd;
  for (int shift = 0; shift < shifts; ++shift) {
    const int reach = model.peak_rows + shift / 4;
    const auto side = [&](int row) {
      return both.row(std::clamp(mirrored + row, 0, mirrored + shifts - 1)).max(0);
    };
    peaks.row(shift) =
        odd.row(shift).min(both.row(mirrored + shift) - side(shift - reach).min(side(shift + reach)));
  }
  result.evidence = joint_scores(peaks);
  return result;
}

// From the shortest span on. The longer ones are left out while the speed is known to need none of them.
std::vector<RoadSpeedometer::Comparison> RoadSpeedometer::compare_spans(const RoadGrid& grid,
                                                                        const ViewMotion& motion) const {
  const RoadSpeedParameters& model = kRoadSpeed;
  std::vector<Comparison> comparisons;
  double fastest = SpeedHistogram::kFastest;
  double span_s = model.shortest_span_s;
  for (auto earlier = std::next(past_.rbegin()); earlier != past_.rend(); ++earlier) {
    if (earlier->age_s < span_s) continue;
    if (last_speed_ > fastest) break;
    comparisons.push_back(compare(*earlier, grid, motion, fastest));
    fastest = 2 * model.parted_rows * comparisons.back().speed_per_shift;
    span_s = std::min(model.span_factor * earlier->age_s, model.longest_span_s);
  }
  return comparisons;
}

std::optional<RoadSpeed> RoadSpeedometer::peak_near(double speed, const Comparison& comparison) {
  const RoadSpeedParameters& model = kRoadSpeed;
  const Eigen::ArrayXf& scores = comparison.scores;
  const double shift = speed / comparison.speed_per_shift;
  const auto first =
      static_cast<Eigen::Index>(std::max(model.parted_rows - 1.0, shift * (1 - model.peak_reach) - 1));
  const auto last =
      std::min(scores.size() - 2, static_cast<Eigen::Index>(shift * (1 + model.peak_reach) + 2));
  if (first > last) return std::nullopt;
  Eigen::Index peak = 0;
  const double score = scores.segment(first, last - first + 1).maxCoeff(&peak);
  peak += first;
  const double below = scores[peak - 1];
  const double above = scores[peak + 1];
  if (comparison.evidence[peak] < square(model.least_score) || below >= score || above >= score)
    return std::nullopt;
  const double rows = static_cast<double>(peak) + (above - below) / (2 * (2 * score - below - above));
  return RoadSpeed{
      rows * comparison.speed_per_shift,
      std::hypot(model.sigma_share * rows, model.sigma_rows / std::sqrt(2 * score - below - above)) *
          comparison.speed_per_shift,
      comparison.span_s};
}

void RoadSpeedometer::find_bonnet(const Comparison& comparison, double speed, double interval_s) {
  const auto shift = static_cast<int>(std::lround(speed / comparison.speed_per_shift));
  const Eigen::ArrayXf scores = correlate_rows(comparison.before, comparison.now, shift) -
                                correlate_rows(comparison.before, comparison.now, -shift).max(0);
  row_agreement_ +=
      static_cast<float>(1 - std::exp(-interval_s / kRoadSpeed.bonnet_s)) * (scores - row_agreement_);
  const float least = static_cast<float>(kRoadSpeed.bonnet_share) * row_agreement_.maxCoeff();
  for (bonnet_rows_ = 0; bonnet_rows_ < RoadGrid::kRows / 2 && row_agreement_[bonnet_rows_] < least;)
    ++bonnet_rows_;
}

std::optional<RoadSpeed> RoadSpeedometer::measure(const TopView& view, const RoadGrid& grid,
                                                  const ViewMotion& motion) {
  const RoadSpeedParameters& model = kRoadSpeed;
  for (PastView& past : past_) {
    past.age_s += motion.interval_s;
    past.turn_since += motion.turn;
  }
  while (past_.size() > 1 && past_[1].age_s >= model.longest_span_s) past_.pop_front();
  std::erase_if(past_, [&](const PastView& past) { return past.age_s > 2 * model.longest_span_s; });
  past_.push_back({texture_.take(view, motion.interval_s)});
  histogram_.drift(motion.interval_s);
  const std::vector<Comparison> comparisons = compare_spans(grid, motion);
  last_speed_.reset();
  if (comparisons.empty()) return std::nullopt;

  // Each speed is judged over the shortest span in which the road moves clear of the picture's own peak.
  const auto comparison_for = [&](double speed) {
    return std::find_if(comparisons.begin(), std::prev(comparisons.end()), [&](const Comparison& one) {
      return speed > 1.5 * model.parted_rows * one.speed_per_shift;
    });
  };
  const auto evidence_for = [&](double speed) -> double {
    const Comparison& one = *comparison_for(speed);
    const double at = speed / one.speed_per_shift;
    const auto below = static_cast<Eigen::Index>(at);
    if (below + 1 >= one.evidence.size()) return 0;
    return std::lerp(one.evidence[below], one.evidence[below + 1],
                     static_cast<float>(at - static_cast<double>(below)));
  };
  // Frames that are closer than the shortest span repeat one another's evidence, and a gap adds none.
  const double weight = model.evidence_per_s * std::min(motion.interval_s, 2 * model.shortest_span_s);
  histogram_.weigh([&](double speed) { return weight * evidence_for(speed); });
  const std::optional<double> likeliest = histogram_.clear_speed();
  if (!likeliest) return std::nullopt;
  const Comparison& comparison = *comparison_for(*likeliest);
  std::optional<RoadSpeed> speed = peak_near(*likeliest, comparison);
  if (!speed) return std::nullopt;
  last_speed_ = speed->heights_per_s;
  find_bonnet(comparison, speed->heights_per_s, motion.interval_s);
  // Distances on the road grow with the square of themselves as the horizon is lowered.
  const double middle = grid.ahead(static_cast<double>(bonnet_rows_ + comparison.now.rows()) / 2);
  speed->sigma = std::hypot(speed->sigma, 2 * middle * motion.pitch_sigma_rad * speed->heights_per_s);
  if (motion.looks_back) speed->heights_per_s *= -1;
  return speed;
}

}  // namespace wayfix
