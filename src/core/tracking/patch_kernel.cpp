#include <algorithm>
#include <cmath>

#include "core/tracking/kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/tracking/patch_kernel.cpp"
#include <hwy/foreach_target.h>
// After foreach_target.h.
#include "core/tracking/pixels-inl.hpp"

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

#if HWY_TARGET != HWY_SCALAR
// Sixteen bytes from any address, in each block of a vector.
template <class D>
HWY_INLINE auto load_block(D bytes, const std::uint8_t* at) {
  if constexpr (hn::MaxLanes(D()) == 16)
    return hn::LoadU(bytes, at);
  else
    return hn::LoadDup128(bytes, at);
}
#endif

// Each lane of `upper` and `lower` has a row's two pixels in its low bytes.
template <class D, class V, class Pairs>
HWY_INLINE V interpolate(D floats, Pairs upper, Pairs lower, V share_x, V share_y) {
  const auto byte = hn::Set(hn::RebindToSigned<D>(), 0xff);
  return mix(mix(hn::ConvertTo(floats, upper & byte), hn::ConvertTo(floats, hn::ShiftRight<8>(upper) & byte),
                 share_x),
             mix(hn::ConvertTo(floats, lower & byte), hn::ConvertTo(floats, hn::ShiftRight<8>(lower) & byte),
                 share_x),
             share_y);
}

// Bilinear samples at any places right of and below `corner`.
template <class D, class V>
HWY_INLINE V sample_anywhere(D floats, const std::uint8_t* corner, std::ptrdiff_t stride, V x, V y) {
  const hn::RebindToSigned<D> ints;
  const auto left = hn::ConvertTo(ints, x);
  const auto top = hn::ConvertTo(ints, y);
  const auto offset = top * hn::Set(ints, static_cast<int>(stride)) + left;
  return interpolate(floats, hn::GatherOffset(ints, reinterpret_cast<const std::int32_t*>(corner), offset),
                     hn::GatherOffset(ints, reinterpret_cast<const std::int32_t*>(corner + stride), offset),
                     x - hn::ConvertTo(floats, left), y - hn::ConvertTo(floats, top));
}

// The same for x below 15 and y below 2, where three shuffles do. Gathers are several times as slow.
template <class D, class V>
HWY_INLINE V sample_nearby(D floats, const std::uint8_t* corner, std::ptrdiff_t stride, V x, V y) {
#if HWY_TARGET == HWY_SCALAR
  return sample_anywhere(floats, corner, stride, x, y);
#else
  const hn::RebindToSigned<D> ints;
  const hn::Repartition<std::uint8_t, D> bytes;
  const auto left = hn::Floor(x);
  // Beyond 2^23 a float's low bytes are its whole number: here the columns left and left + 1. The sign
  // makes its top byte look up nothing.
  const auto pair = hn::BitCast(bytes, hn::MulAdd(left, hn::Set(floats, -0x101), hn::Set(floats, -0x800100)));
  const auto first = hn::BitCast(ints, hn::TableLookupBytesOr0(load_block(bytes, corner), pair));
  const auto second = hn::BitCast(ints, hn::TableLookupBytesOr0(load_block(bytes, corner + stride), pair));
  const auto third = hn::BitCast(ints, hn::TableLookupBytesOr0(load_block(bytes, corner + 2 * stride), pair));
  const auto is_high = y < hn::Set(floats, 1);
  return interpolate(floats, hn::IfThenElse(hn::RebindMask(ints, is_high), first, second),
                     hn::IfThenElse(hn::RebindMask(ints, is_high), second, third), x - left,
                     y - hn::IfThenZeroElse(is_high, hn::Set(floats, 1)));
#endif
}

// N by N samples around a place, through a warp.
template <int N>
void resample(const GreyImage& image, const PatchJob& job, float* values) {
  constexpr float kMiddle = (N - 1) / 2.0F;
  // Keeps rounding from taking a place out of its block.
  constexpr float kSlack = 0.01F;
  const hn::CappedTag<float, 8> floats;
  const int lanes = static_cast<int>(hn::Lanes(floats));
  const auto [xx, xy, yx, yy] = job.warp;
  const auto span = static_cast<float>(lanes - 1);
  const bool is_gentle = std::abs(xx) * span < 13 && std::abs(yx) * span < 1 - 2 * kSlack;
  // Places count from the border's corner nearest the patch, so that they are small and positive.
  const int left = static_cast<int>(job.from_x) - GreyImage::kBorder;
  const int top = static_cast<int>(job.from_y) - GreyImage::kBorder;
  const std::ptrdiff_t stride = image.stride();
  const std::uint8_t* origin = image.row(top) + left;
  const float back_x = std::max(0.0F, -xx * span) + kSlack;
  const float back_y = std::max(0.0F, -yx * span) + kSlack;
  const auto along_x = counting(floats) * hn::Set(floats, xx);
  const auto along_y = counting(floats) * hn::Set(floats, yx);
  for (int column = 0; column < N; column += lanes) {
    const float u = static_cast<float>(column) - kMiddle;
    float x = job.from_x - static_cast<float>(left) + u * xx - kMiddle * xy;
    float y = job.from_y - static_cast<float>(top) + u * yx - kMiddle * yy;
    // In passes of their own, since one long chain of steps for each row would leave the processor waiting.
    float xs[N];
    float ys[N];
    int blocks[N];
    for (int row = 0; row < N; ++row, x += xy, y += yy) {
      xs[row] = x;
      ys[row] = y;
    }
    for (int row = 0; row < N; ++row) {
      const int block_x = static_cast<int>(xs[row] - back_x);
      const int block_y = static_cast<int>(ys[row] - back_y);
      blocks[row] = block_y * static_cast<int>(stride) + block_x;
      xs[row] -= static_cast<float>(block_x);
      ys[row] -= static_cast<float>(block_y);
    }
    for (int row = 0; row < N; ++row) {
      const auto at_x = along_x + hn::Set(floats, xs[row]);
      const auto at_y = along_y + hn::Set(floats, ys[row]);
      hn::StoreU(is_gentle ? sample_nearby(floats, origin + blocks[row], stride, at_x, at_y)
                           : sample_anywhere(floats, origin + blocks[row], stride, at_x, at_y),
                 floats, values + row * N + column);
    }
  }
}

// The same without a warp, where all samples have the same weights.
template <int N>
void resample_plainly(const GreyImage& image, const PatchJob& job, float* values) {
  const hn::CappedTag<float, N> floats;
  const float x = job.from_x - (N - 1) / 2.0F;
  const float y = job.from_y - (N - 1) / 2.0F;
  const auto share_x = hn::Set(floats, x - std::floor(x));
  const auto share_y = hn::Set(floats, y - std::floor(y));
  for (int column = 0; column < N; column += static_cast<int>(hn::Lanes(floats))) {
    const std::uint8_t* at =
        image.row(static_cast<int>(std::floor(y))) + static_cast<int>(std::floor(x)) + column;
    auto upper = mix(load_pixels(floats, at), load_pixels(floats, at + 1), share_x);
    for (int i = column; i < N * N; i += N) {
      at += image.stride();
      const auto lower = mix(load_pixels(floats, at), load_pixels(floats, at + 1), share_x);
      hn::Store(mix(upper, lower, share_y), floats, values + i);
      upper = lower;
    }
  }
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
    if (!(reach < GreyImage::kBorder - 3) || !contains(image, job.from_x, job.from_y)) return false;
    // The small patch only has to bring the large one within a pixel.
    constexpr float kNoWarp = N > 8 ? 0.004F : 0.08F;
    if (std::max({std::abs(warp[0] - 1), std::abs(warp[1]), std::abs(warp[2]), std::abs(warp[3] - 1)}) <
        kNoWarp) {
      resample_plainly<N>(image, job, value_.data());
    } else {
      resample<N>(image, job, value_.data());
    }
    return prepare();
  }

  // GCC drops a call that only prefetches, unless it is inlined first.
  static HWY_INLINE void prefetch(const GreyImage& image, float x, float y) {
    if (contains(image, x, y))
      prefetch_block(image.row(static_cast<int>(y) - N / 2) + static_cast<int>(x) - N / 2, image.stride(), N,
                     N + 1);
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
        by_value = hn::MulAdd(weighted, hn::Load(kFloats, &value_[i]) - hn::Set(kFloats, mean_), by_value);
        by_gx = hn::MulAdd(weighted, hn::LoadU(kFloats, &gx_[i]), by_gx);
        by_gy = hn::MulAdd(weighted, hn::LoadU(kFloats, &gy_[i]), by_gy);
      }
    }
    const float mean = total(kFloats, sum);
    const float variance = total(kFloats, sum_squares) - mean * mean;
    if (variance < kFlat) return -1;
    const float gain = std::sqrt(variance_ / variance);
    correlation = total(kFloats, by_value) * gain / variance_;
    const float bx = (total(kFloats, by_gx) - gx_mean_ * mean) * gain - gx_value_;
    const float by = (total(kFloats, by_gy) - gy_mean_ * mean) * gain - gy_value_;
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
  // In grey levels squared: below this there is only noise.
  static constexpr float kFlat = 0.05F;
  using Values = std::array<float, static_cast<std::size_t>(N) * N>;

  HWY_ALIGN static constexpr Values kWeights = [] {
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

  // The gradients, and all sums about their weighted means, in one pass.
  bool prepare() {
    // Sums about a value near the mean lose no digits.
    const float near = value_[N * N / 2 + N / 2];
    auto v = hn::Zero(kFloats), x = v, y = v, vv = v, xv = v, yv = v, xx = v, xy = v, yy = v;
    for (int i = N; i < N * (N - 1); i += lanes()) {
      const float* at = &value_[i];
      const auto weight = hn::Load(kFloats, &kWeights[i]);
      const auto value = hn::Load(kFloats, at) - hn::Set(kFloats, near);
      const auto gx = (hn::LoadU(kFloats, at + 1) - hn::LoadU(kFloats, at - 1)) * hn::Set(kFloats, 0.5F);
      const auto gy = (hn::Load(kFloats, at + N) - hn::Load(kFloats, at - N)) * hn::Set(kFloats, 0.5F);
      hn::Store(gx, kFloats, &gx_[i]);
      hn::Store(gy, kFloats, &gy_[i]);
      v = hn::MulAdd(weight, value, v);
      x = hn::MulAdd(weight, gx, x);
      y = hn::MulAdd(weight, gy, y);
      vv = hn::MulAdd(weight * value, value, vv);
      xv = hn::MulAdd(weight * gx, value, xv);
      yv = hn::MulAdd(weight * gy, value, yv);
      xx = hn::MulAdd(weight * gx, gx, xx);
      xy = hn::MulAdd(weight * gx, gy, xy);
      yy = hn::MulAdd(weight * gy, gy, yy);
    }
    const float offset = total(kFloats, v);
    mean_ = near + offset;
    gx_mean_ = total(kFloats, x);
    gy_mean_ = total(kFloats, y);
    variance_ = total(kFloats, vv) - offset * offset;
    gx_value_ = total(kFloats, xv) - gx_mean_ * offset;
    gy_value_ = total(kFloats, yv) - gy_mean_ * offset;
    xx_ = total(kFloats, xx) - gx_mean_ * gx_mean_;
    xy_ = total(kFloats, xy) - gx_mean_ * gy_mean_;
    yy_ = total(kFloats, yy) - gy_mean_ * gy_mean_;
    return variance_ > kFlat && xx_ * yy_ - xy_ * xy_ > kFlat * (xx_ + yy_ + kFlat);
  }

  HWY_ALIGN Values value_;
  HWY_ALIGN Values gx_;
  HWY_ALIGN Values gy_;
  float gx_mean_ = 0;
  float gy_mean_ = 0;
  float mean_ = 0;
  float variance_ = 0;
  float gx_value_ = 0;
  float gy_value_ = 0;
  float xx_ = 0;
  float xy_ = 0;
  float yy_ = 0;
};

template <int N>
bool align(const Patch<N>& patch, const GreyImage& to, int most_steps, PatchJob& job) {
  constexpr float kPrecisionPx = N > 8 ? 0.02F : 0.1F;
  float x = job.to_x;
  float y = job.to_y;
  for (int i = 0; i < most_steps; ++i) {
    const float moved = patch.step(to, x, y, job.correlation);
    if (moved < 0) return false;
    if (moved < kPrecisionPx * kPrecisionPx) break;
  }
  // A patch cannot have seen farther than its own size.
  if (std::abs(x - job.to_x) > N || std::abs(y - job.to_y) > N) return false;
  job.to_x = x;
  job.to_y = y;
  return true;
}

template <int N>
const PatchJob* align_each(const GreyImage& from, const GreyImage& to, std::span<PatchJob> jobs) {
  Patch<N> patch;
  if (jobs.empty()) return nullptr;
  Patch<N>::prefetch(from, jobs[0].from_x, jobs[0].from_y);
  Patch<N>::prefetch(to, jobs[0].to_x, jobs[0].to_y);
  if (!patch.cut(from, jobs[0])) return nullptr;
  // Of many guesses, the right one is near its place already.
  const int most_steps = jobs.size() > 1 ? 3 : 8;
  const PatchJob* best = nullptr;
  for (PatchJob& job : jobs) {
    if (align(patch, to, most_steps, job) && (best == nullptr || job.correlation > best->correlation))
      best = &job;
  }
  return best;
}

const PatchJob* align_sized(const GreyImage& from, const GreyImage& to, bool fine, std::span<PatchJob> jobs) {
  return fine ? align_each<16>(from, to, jobs) : align_each<8>(from, to, jobs);
}

}  // namespace wayfix::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace wayfix {

HWY_EXPORT(align_sized);

bool align_patch(const GreyImage& from, const GreyImage& to, bool fine, PatchJob& job) {
  return HWY_DYNAMIC_DISPATCH(align_sized)(from, to, fine, {&job, 1}) != nullptr;
}

const PatchJob* align_best(const GreyImage& from, const GreyImage& to, std::span<PatchJob> jobs) {
  return HWY_DYNAMIC_DISPATCH(align_sized)(from, to, false, jobs);
}

}  // namespace wayfix
#endif
