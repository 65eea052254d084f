#include <cmath>

#include "tracking/kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "tracking/patch_kernel.cpp"
#include <hwy/foreach_target.h>
// After foreach_target.h.
#include "tracking/pixels-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace wayfix::HWY_NAMESPACE {

template <class D, class V>
HWY_INLINE float total(D floats, V vector) {
  return hn::GetLane(hn::SumOfLanes(floats, vector));
}

template <class V>
HWY_INLINE V mix(V a, V b, V share) {
  return hn::MulAdd(b - a, share, a);
}

// Bilinear samples at any places inside the border. One 32-bit load holds both pixels of a row.
template <class D, class V>
HWY_INLINE V sample(D floats, const GreyImage& image, V x, V y) {
  const hn::RebindToSigned<D> ints;
  const V left = hn::Floor(x);
  const V top = hn::Floor(y);
  const auto offset =
      hn::ConvertTo(ints, top) * hn::Set(ints, static_cast<int>(image.stride())) + hn::ConvertTo(ints, left);
  const auto byte = hn::Set(ints, 0xff);
  const auto upper = hn::GatherOffset(ints, reinterpret_cast<const std::int32_t*>(image.row(0)), offset);
  const auto lower = hn::GatherOffset(ints, reinterpret_cast<const std::int32_t*>(image.row(1)), offset);
  return mix(mix(hn::ConvertTo(floats, upper & byte), hn::ConvertTo(floats, hn::ShiftRight<8>(upper) & byte),
                 x - left),
             mix(hn::ConvertTo(floats, lower & byte), hn::ConvertTo(floats, hn::ShiftRight<8>(lower) & byte),
                 x - left),
             y - top);
}

// A patch of N by N pixels, ready to be aligned by inverse composition. Its outermost pixels only serve
// the gradient, and the weights of the others fall off from the centre.
template <int N>
class Patch {
 public:
  bool cut(const GreyImage& image, const PatchJob& job) {
    const std::array<float, 4>& warp = job.warp;
    const float reach =
        kCentre * std::max(std::abs(warp[0]) + std::abs(warp[1]), std::abs(warp[2]) + std::abs(warp[3]));
    if (!(reach < GreyImage::kBorder - 2) || !contains(image, job.from_x, job.from_y)) return false;
    std::array<float, N * N + 2 * kPad> padded{};
    float* values = padded.data() + kPad;
    for (int y = 0; y < N; ++y) {
      for (int x = 0; x < N; x += lanes()) {
        const auto u = hn::Iota(kFloats, static_cast<float>(x) - kCentre);
        const float v = static_cast<float>(y) - kCentre;
        const auto at_x =
            hn::MulAdd(u, hn::Set(kFloats, warp[0]), hn::Set(kFloats, job.from_x + v * warp[1]));
        const auto at_y =
            hn::MulAdd(u, hn::Set(kFloats, warp[2]), hn::Set(kFloats, job.from_y + v * warp[3]));
        hn::StoreU(sample(kFloats, image, at_x, at_y), kFloats, values + y * N + x);
      }
    }
    return prepare(values);
  }

  // One Gauss-Newton step. Returns its squared length, or a negative number on failure.
  float step(const GreyImage& image, float& x, float& y, float& correlation) const {
    if (!contains(image, x, y)) return -1;
    const float left = std::floor(x - kCentre);
    const float top = std::floor(y - kCentre);
    const auto share_x = hn::Set(kFloats, x - kCentre - left);
    const auto share_y = hn::Set(kFloats, y - kCentre - top);
    auto sum = hn::Zero(kFloats);
    auto sum_squares = sum;
    auto by_value = sum;
    auto by_gx = sum;
    auto by_gy = sum;
    for (int column = 0; column < N; column += lanes()) {
      const std::uint8_t* at = image.row(static_cast<int>(top) + 1) + static_cast<int>(left) + column;
      auto upper = mix(load_pixels(kFloats, at), load_pixels(kFloats, at + 1), share_x);
      for (int i = N + column; i < N * (N - 1); i += N) {
        at += image.stride();
        const auto lower = mix(load_pixels(kFloats, at), load_pixels(kFloats, at + 1), share_x);
        const auto value = mix(upper, lower, share_y) - hn::Set(kFloats, mean_);
        const auto weighted = value * hn::LoadU(kFloats, &kWeights[i]);
        upper = lower;
        sum = sum + weighted;
        sum_squares = hn::MulAdd(weighted, value, sum_squares);
        by_value = hn::MulAdd(weighted, hn::LoadU(kFloats, &value_[i]), by_value);
        by_gx = hn::MulAdd(weighted, hn::LoadU(kFloats, &gx_[i]), by_gx);
        by_gy = hn::MulAdd(weighted, hn::LoadU(kFloats, &gy_[i]), by_gy);
      }
    }
    const float mean = total(kFloats, sum);
    const float variance = total(kFloats, sum_squares) - mean * mean;
    if (variance < kFlat) return -1;
    const float gain = std::sqrt(variance_ / variance);
    correlation = total(kFloats, by_value) * gain / variance_;
    const float bx = total(kFloats, by_gx) * gain - gx_value_;
    const float by = total(kFloats, by_gy) * gain - gy_value_;
    const float determinant = xx_ * yy_ - xy_ * xy_;
    const float dx = (yy_ * bx - xy_ * by) / determinant;
    const float dy = (xx_ * by - xy_ * bx) / determinant;
    x -= dx;
    y -= dy;
    return dx * dx + dy * dy;
  }

 private:
  static constexpr hn::CappedTag<float, N> kFloats{};
  static constexpr float kCentre = (N - 1) / 2.0F;
  static constexpr int kPad = N;
  // In grey levels squared: below this there is only noise.
  static constexpr float kFlat = 0.05F;
  using Values = std::array<float, static_cast<std::size_t>(N) * N>;

  static constexpr Values kWeights = [] {
    Values weights{};
    const auto taper = [](int i) {
      const float u = (static_cast<float>(i) - kCentre) / kCentre;
      return N > 8 ? (1 - u * u) * (1 - u * u) : 1 - u * u * u * u;
    };
    float sum = 0;
    for (int i = 0; i < N * N; ++i) sum += weights[i] = taper(i / N) * taper(i % N);
    for (float& weight : weights) weight /= sum;
    return weights;
  }();

  static int lanes() { return static_cast<int>(hn::Lanes(kFloats)); }
  static bool contains(const GreyImage& image, float x, float y) {
    return x >= 0 && y >= 0 && x <= static_cast<float>(image.width() - 1) &&
           y <= static_cast<float>(image.height() - 1);
  }

  static float weighted_sum(const Values& a, const Values& b) {
    auto sum = hn::Zero(kFloats);
    for (int i = N; i < N * (N - 1); i += lanes()) {
      sum = hn::MulAdd(hn::LoadU(kFloats, &a[i]) * hn::LoadU(kFloats, &b[i]),
                       hn::LoadU(kFloats, &kWeights[i]), sum);
    }
    return total(kFloats, sum);
  }

  // Stores (a - b) * factor less its weighted mean, and returns that mean.
  static float centre(const float* a, const float* b, float factor, Values& out) {
    auto sum = hn::Zero(kFloats);
    for (int i = N; i < N * (N - 1); i += lanes()) {
      const auto value = (hn::LoadU(kFloats, a + i) - (b ? hn::LoadU(kFloats, b + i) : hn::Zero(kFloats))) *
                         hn::Set(kFloats, factor);
      hn::StoreU(value, kFloats, &out[i]);
      sum = hn::MulAdd(value, hn::LoadU(kFloats, &kWeights[i]), sum);
    }
    const auto mean = hn::SumOfLanes(kFloats, sum);
    for (int i = N; i < N * (N - 1); i += lanes())
      hn::StoreU(hn::LoadU(kFloats, &out[i]) - mean, kFloats, &out[i]);
    return hn::GetLane(mean);
  }

  bool prepare(const float* values) {
    mean_ = centre(values, nullptr, 1, value_);
    centre(values + 1, values - 1, 0.5F, gx_);
    centre(values + N, values - N, 0.5F, gy_);
    variance_ = weighted_sum(value_, value_);
    gx_value_ = weighted_sum(gx_, value_);
    gy_value_ = weighted_sum(gy_, value_);
    xx_ = weighted_sum(gx_, gx_);
    xy_ = weighted_sum(gx_, gy_);
    yy_ = weighted_sum(gy_, gy_);
    return variance_ > kFlat && xx_ * yy_ - xy_ * xy_ > kFlat * (xx_ + yy_ + kFlat);
  }

  Values value_;
  Values gx_;
  Values gy_;
  float mean_ = 0;
  float variance_ = 0;
  float gx_value_ = 0;
  float gy_value_ = 0;
  float xx_ = 0;
  float xy_ = 0;
  float yy_ = 0;
};

template <int N>
bool align(const GreyImage& from, const GreyImage& to, PatchJob& job, float precision_px) {
  constexpr int kMostSteps = 12;
  Patch<N> patch;
  if (!patch.cut(from, job)) return false;
  float x = job.to_x;
  float y = job.to_y;
  for (int i = 0; i < kMostSteps; ++i) {
    const float moved = patch.step(to, x, y, job.correlation);
    if (moved < 0) return false;
    if (moved < precision_px * precision_px) break;
  }
  // A patch cannot have seen farther than its own size.
  if (std::abs(x - job.to_x) > N || std::abs(y - job.to_y) > N) return false;
  job.to_x = x;
  job.to_y = y;
  return true;
}

bool align_sized(const GreyImage& from, const GreyImage& to, bool fine, PatchJob& job) {
  return fine ? align<16>(from, to, job, 0.02F) : align<8>(from, to, job, 0.1F);
}

}  // namespace wayfix::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace wayfix {

HWY_EXPORT(align_sized);

bool align_patch(const GreyImage& from, const GreyImage& to, bool fine, PatchJob& job) {
  return HWY_DYNAMIC_DISPATCH(align_sized)(from, to, fine, job);
}

}  // namespace wayfix
#endif
