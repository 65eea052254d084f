#include "core/odometry/dense.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/odometry/dense_kernel.cpp"
#include <hwy/foreach_target.h>
// After foreach_target.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace wayfix::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// The product of some rows of `a` with a tile of them.
struct GramStrip {
  double* sum;
  std::ptrdiff_t sum_step;
  const double* rows;
  const double* columns;
  std::ptrdiff_t step;
  std::ptrdiff_t depth;
  double sign;
};

#if HWY_HAVE_FLOAT64
using Doubles = hn::CappedTag<double, kTile>;
constexpr auto kLanes = static_cast<std::ptrdiff_t>(hn::MaxLanes(Doubles()));

// With three vectors of rows, the sums and their factors just fill sixteen registers.
template <int Vectors>
HWY_INLINE void add_strip(const GramStrip& strip) {
  const Doubles doubles;
  hn::Vec<Doubles> sums[kTile][Vectors];
  for (auto& column : sums) {
    for (auto& vector : column) vector = hn::Zero(doubles);
  }
  for (std::ptrdiff_t k = 0; k < strip.depth * strip.step; k += strip.step) {
    hn::Vec<Doubles> rows[Vectors];
    for (int v = 0; v < Vectors; ++v) rows[v] = hn::LoadU(doubles, strip.rows + k + v * kLanes);
    for (int c = 0; c < kTile; ++c) {
      const auto factor = hn::Set(doubles, strip.columns[k + c]);
      for (int v = 0; v < Vectors; ++v) sums[c][v] = hn::MulAdd(rows[v], factor, sums[c][v]);
    }
  }
  for (int c = 0; c < kTile; ++c) {
    for (int v = 0; v < Vectors; ++v) {
      double* at = strip.sum + c * strip.sum_step + v * kLanes;
      hn::StoreU(hn::MulAdd(sums[c][v], hn::Set(doubles, strip.sign), hn::LoadU(doubles, at)), doubles, at);
    }
  }
}
#else
constexpr std::ptrdiff_t kLanes = 2;

// Highway 1.0 has no doubles for WebAssembly.
template <int Vectors>
HWY_INLINE void add_strip(const GramStrip& strip) {
  double sums[kTile][Vectors * kLanes]{};
  for (std::ptrdiff_t k = 0; k < strip.depth * strip.step; k += strip.step) {
    for (int c = 0; c < kTile; ++c) {
      for (int r = 0; r < Vectors * kLanes; ++r) sums[c][r] += strip.rows[k + r] * strip.columns[k + c];
    }
  }
  for (int c = 0; c < kTile; ++c) {
    for (int r = 0; r < Vectors * kLanes; ++r) strip.sum[c * strip.sum_step + r] += strip.sign * sums[c][r];
  }
}
#endif

void add_gram_tiles(Eigen::Ref<Eigen::MatrixXd>& sum, const Eigen::Ref<const Eigen::MatrixXd>& a,
                    double sign) {
  // So many columns of `a` stay in the first cache while all strips pass over them.
  constexpr std::ptrdiff_t kSlice = 48;
  for (std::ptrdiff_t first = 0; first < a.cols(); first += kSlice) {
    const double* slice = a.data() + first * a.outerStride();
    for (std::ptrdiff_t column = 0; column < sum.cols(); column += kTile) {
      for (std::ptrdiff_t row = column; row < sum.rows(); row += 3 * kLanes) {
        const GramStrip strip{&sum(row, column),
                              sum.outerStride(),
                              slice + row,
                              slice + column,
                              a.outerStride(),
                              std::min(kSlice, a.cols() - first),
                              sign};
        if (sum.rows() - row == kLanes) {
          add_strip<1>(strip);
        } else if (sum.rows() - row == 2 * kLanes) {
          add_strip<2>(strip);
        } else {
          add_strip<3>(strip);
        }
      }
    }
  }
}

}  // namespace wayfix::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace wayfix {

HWY_EXPORT(add_gram_tiles);

// NOLINTNEXTLINE(performance-unnecessary-value-param): a Ref is written through.
void add_gram(Eigen::Ref<Eigen::MatrixXd> sum, const Eigen::Ref<const Eigen::MatrixXd>& a, double sign) {
  HWY_DYNAMIC_DISPATCH(add_gram_tiles)(sum, a, sign);
}

}  // namespace wayfix
#endif
