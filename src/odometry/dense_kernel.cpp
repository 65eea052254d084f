#include "odometry/dense.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "odometry/dense_kernel.cpp"
#include <hwy/foreach_target.h>
// After foreach_target.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace wayfix::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

#if HWY_HAVE_FLOAT64
// One vector of rows by a tile's columns, summed in registers.
void add_strip(double* sum, std::ptrdiff_t sum_step, const double* rows, const double* columns,
               std::ptrdiff_t step, std::ptrdiff_t depth, double sign) {
  const hn::CappedTag<double, kTile> doubles;
  auto s0 = hn::Zero(doubles), s1 = s0, s2 = s0, s3 = s0, s4 = s0, s5 = s0, s6 = s0, s7 = s0;
  for (std::ptrdiff_t k = 0; k < depth; ++k, rows += step, columns += step) {
    const auto row = hn::LoadU(doubles, rows);
    s0 = hn::MulAdd(row, hn::Set(doubles, columns[0]), s0);
    s1 = hn::MulAdd(row, hn::Set(doubles, columns[1]), s1);
    s2 = hn::MulAdd(row, hn::Set(doubles, columns[2]), s2);
    s3 = hn::MulAdd(row, hn::Set(doubles, columns[3]), s3);
    s4 = hn::MulAdd(row, hn::Set(doubles, columns[4]), s4);
    s5 = hn::MulAdd(row, hn::Set(doubles, columns[5]), s5);
    s6 = hn::MulAdd(row, hn::Set(doubles, columns[6]), s6);
    s7 = hn::MulAdd(row, hn::Set(doubles, columns[7]), s7);
  }
  for (const auto* column : {&s0, &s1, &s2, &s3, &s4, &s5, &s6, &s7}) {
    hn::StoreU(hn::MulAdd(*column, hn::Set(doubles, sign), hn::LoadU(doubles, sum)), doubles, sum);
    sum += sum_step;
  }
}

std::ptrdiff_t strip_rows() {
  return static_cast<std::ptrdiff_t>(hn::Lanes(hn::CappedTag<double, kTile>()));
}
#else
// Highway 1.0 has no doubles for WebAssembly. The compiler vectorises this.
void add_strip(double* sum, std::ptrdiff_t sum_step, const double* rows, const double* columns,
               std::ptrdiff_t step, std::ptrdiff_t depth, double sign) {
  double sums[kTile]{};
  for (std::ptrdiff_t k = 0; k < depth; ++k) {
    for (int c = 0; c < kTile; ++c) sums[c] += rows[k * step] * columns[k * step + c];
  }
  for (int c = 0; c < kTile; ++c) sum[c * sum_step] += sign * sums[c];
}

std::ptrdiff_t strip_rows() {
  return 1;
}
#endif

void add_gram_tiles(Eigen::Ref<Eigen::MatrixXd>& sum, const Eigen::Ref<const Eigen::MatrixXd>& a,
                    double sign) {
  // So many columns of `a` stay in the first cache while all strips pass over them.
  constexpr std::ptrdiff_t kSlice = 48;
  for (std::ptrdiff_t first = 0; first < a.cols(); first += kSlice) {
    const double* slice = a.data() + first * a.outerStride();
    for (std::ptrdiff_t column = 0; column < sum.cols(); column += kTile) {
      for (std::ptrdiff_t row = column; row < sum.rows(); row += strip_rows())
        add_strip(&sum(row, column), sum.outerStride(), slice + row, slice + column, a.outerStride(),
                  std::min(kSlice, a.cols() - first), sign);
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
