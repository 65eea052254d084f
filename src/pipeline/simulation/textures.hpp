#pragma once

#include <array>
#include <cstdint>
#include <vector>

namespace wayfix {

enum class Material {
  kRoad,
  kGrass,
  kFacade,
  kFoliage,
  kPaint,
  kMotorway,
  kWornMotorway,
  kBareMotorway,
  kMotorwayExit,
  kRamp
};
inline constexpr int kMaterials = static_cast<int>(Material::kRamp) + 1;

/// A square that tiles, at halving sizes. It covers kTextureM on a side.
class Texture {
 public:
  static constexpr int kLevels = 11;
  static constexpr int kSize = 1 << (kLevels - 1);
  static constexpr float kTextureM = 16;

  explicit Texture(Material material);

  /// `u` and `v` are in texels of the finest level, and `level` may lie between two.
  [[nodiscard]] float at(float u, float v, float level) const {
    const int index = static_cast<int>(level);
    const float fine = bilinear(u, v, index);
    return fine + (bilinear(u, v, index + 1) - fine) * (level - static_cast<float>(index));
  }

 private:
  [[nodiscard]] float bilinear(float u, float v, int level) const {
    constexpr float kPositive = 4 * kSize;
    const int size = kSize >> level;
    const float scale = static_cast<float>(size) / kSize;
    const float x = u * scale + (kPositive - 0.5F);
    const float y = v * scale + (kPositive - 0.5F);
    const int left = static_cast<int>(x);
    const int top = static_cast<int>(y);
    const auto texel = [&](int column, int row) {
      return static_cast<float>(levels_[level][(row & (size - 1)) * size + (column & (size - 1))]);
    };
    const float across = x - static_cast<float>(left);
    const float upper = texel(left, top) + (texel(left + 1, top) - texel(left, top)) * across;
    const float lower = texel(left, top + 1) + (texel(left + 1, top + 1) - texel(left, top + 1)) * across;
    return upper + (lower - upper) * (y - static_cast<float>(top));
  }

  std::array<std::vector<std::uint8_t>, kLevels> levels_;
};

}  // namespace wayfix
