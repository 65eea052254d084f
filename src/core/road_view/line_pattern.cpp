#include "core/road_view/line_pattern.hpp"

#include <algorithm>

namespace wayfix {
namespace {

/// Lengths are in camera heights.
struct PatternParameters {
  /// A dash and its gap, of the longest kind.
  double memory = 12;
  /// The stretch that is judged is longer than any dash.
  double longer_than_dash = 8;
  /// Driving adds to it, so the part in view can shrink to this.
  double shortest_stretch = 2;
  /// The share of the view that is judged. Farther off, a pixel covers so much road that short gaps close.
  double sharp_share = 0.7;
  /// Below this share of the line's usual contrast there is no paint.
  float bare_contrast = 0.15;
  /// Paint in a shadow has this share.
  float shaded_contrast = 0.4;
  /// The share of paint at which a line becomes solid.
  float solid_share = 0.82;
  /// And dashed again. Warning lines have two thirds.
  float dashed_share = 0.7;
  /// A line with no more paint than this is surely dashed.
  float plainly_dashed = 0.45;
  /// The least certainty of any other.
  float least_certainty = 0.15;
};
constexpr PatternParameters kPattern;

}  // namespace

float LinePattern::likeness(float contrast) const {
  const float share = squared_contrasts_ > 0 ? contrast * contrasts_ / squared_contrasts_ : contrast;
  return std::clamp((share - kPattern.bare_contrast) / (kPattern.shaded_contrast - kPattern.bare_contrast),
                    0.0F, 1.0F);
}

float LinePattern::certainty() const {
  if (is_solid_) return 1;
  return std::clamp((kPattern.dashed_share - share_) / (kPattern.dashed_share - kPattern.plainly_dashed),
                    kPattern.least_certainty, 1.0F);
}

void LinePattern::add(const Rows& contrast, const Rows& in_view, double row_length, double driven) {
  constexpr int kRows = Rows::SizeAtCompileTime;
  const auto gain = static_cast<float>(1 - std::exp(-driven / kPattern.memory));
  contrasts_ += gain * (contrast.sum() - contrasts_);
  squared_contrasts_ += gain * (contrast.square().sum() - squared_contrasts_);
  painted_ += gain * (contrast.unaryExpr([&](float one) { return likeness(one); }) * in_view - painted_);
  in_view_ += gain * (in_view - in_view_);
  driven_ += driven;
  const double stretch = std::max(kPattern.shortest_stretch, kPattern.longer_than_dash - driven_);
  const int rows = std::clamp(static_cast<int>(stretch / row_length), 1, kRows);
  const float whole = static_cast<float>(rows) * in_view_.maxCoeff();
  int first = 0;
  while (first + rows < kRows && in_view_[first] < in_view_.maxCoeff() / 4) ++first;
  share_ = 0;
  for (int end = std::min(kRows, first + std::max(rows, static_cast<int>(kPattern.sharp_share * kRows)));
       first + rows <= end; ++first) {
    const float seen = in_view_.segment(first, rows).sum();
    if (seen > whole / 4) share_ = std::max(share_, painted_.segment(first, rows).sum() / seen);
  }
  is_solid_ = share_ > (is_solid_ ? kPattern.dashed_share : kPattern.solid_share);
}

}  // namespace wayfix
