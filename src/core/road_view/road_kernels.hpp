#pragma once

#include <array>
#include <span>

#include "core/tracking/grey_image.hpp"

// The vectorised inner loops of the view from above. Each picks the best instruction set of the machine at
// run time.
namespace wayfix {

/// Rows are taken in spans of this many cells.
inline constexpr int kSpanCells = 8;

/// A span of cells that lie evenly along a straight line in a picture.
struct CellSpan {
  float x = -1;
  float y = -1;
  float step_x = 0;
  float step_y = 0;
};

/// The bilinear grey of each cell of each span. `seen` is 1 inside the picture, and both are 0 outside.
void sample_spans(const GreyImage& image, std::span<const CellSpan> spans, float* grey, float* seen);

/// out[i] is `row` at first + i * step, interpolated, or 0 outside it. The size is a multiple of kSpanCells.
void resample_row(std::span<const float> row, float first, float step, float* out);

inline constexpr int kStripCount = 6;
inline constexpr int kStripCells = 16;

/// Each strip's sum of a * b, over rows that are kStripCount strips wide.
std::array<float, kStripCount> strip_products(const float* a, const float* b, int rows);

struct RidgeScale {
  /// The road is sampled this many cells to each side.
  int beside = 0;
  /// The share of the two sides' difference that is taken off.
  float step_share = 0;
  /// The result's unit is `share` of the road's grey, plus `grey`.
  float share = 0;
  float grey = 0;
};

/// How much brighter each cell is than the road on both its sides, in the mean of two successive rows of
/// `width` cells. The first and last `beside` cells are not written. At least kSpanCells lie between them.
void ridge_row(const float* grey, const float* seen, int width, const RidgeScale& scale, float* excess);

/// Sums over a square of kSpanCells pixels of its gradient (gx, gy), in grey levels a pixel.
struct EdgeMoments {
  float xx = 0;
  float yy = 0;
  float xy = 0;
  /// Of gx² + gy² times the pixel's column, and its row, in the square.
  float by_column = 0;
  float by_row = 0;
};

/// By Scharr's operator, whose direction is the truest of the small ones.
EdgeMoments edge_moments(const GreyImage& image, int left, int top);

}  // namespace wayfix
