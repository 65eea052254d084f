#include "pipeline/simulation/textures.hpp"

#include <algorithm>

#include "pipeline/simulation/random.hpp"

namespace wayfix {
namespace {

constexpr int kSide = Texture::kSize;
constexpr double kTexelsPerM = kSide / Texture::kTextureM;

class Canvas {
 public:
  explicit Canvas(double grey) : values_(static_cast<std::size_t>(kSide) * kSide, static_cast<float>(grey)) {}

  // Blotches of every size from `finest` texels to `coarsest`.
  void mottle(int finest, int coarsest, double sigma, Random& random) {
    for (int cell = finest; cell <= coarsest; cell *= 2) {
      const int count = kSide / cell;
      std::vector<float> grid(static_cast<std::size_t>(count) * count);
      for (float& value : grid) value = static_cast<float>(random.uniform(-1.7, 1.7) * sigma);
      for (int y = 0; y < kSide; ++y) {
        const float* upper = &grid[static_cast<std::size_t>(y / cell) * count];
        const float* lower = &grid[static_cast<std::size_t>((y / cell + 1) % count) * count];
        const float v = static_cast<float>(y % cell) / static_cast<float>(cell);
        for (int column = 0; column < count; ++column) {
          const float left = upper[column] + (lower[column] - upper[column]) * v;
          const float right = upper[(column + 1) % count] * (1 - v) + lower[(column + 1) % count] * v;
          for (int x = 0; x < cell; ++x)
            values_[y * kSide + column * cell + x] +=
                left + (right - left) * static_cast<float>(x) / static_cast<float>(cell);
        }
      }
    }
  }

  // In metres; it wraps around.
  void shade(double left, double top, double width, double height, double change) {
    for (int y = static_cast<int>(top * kTexelsPerM); y < (top + height) * kTexelsPerM; ++y) {
      for (int x = static_cast<int>(left * kTexelsPerM); x < (left + width) * kTexelsPerM; ++x) {
        values_[y % kSide * kSide + x % kSide] += static_cast<float>(change);
      }
    }
  }

  void scatter(int count, double smallest_m, double largest_m, double sigma, Random& random) {
    for (int i = 0; i < count; ++i) {
      const std::array<double, 5> patch{random.uniform(0, 16), random.uniform(0, 16),
                                        random.uniform(smallest_m, largest_m),
                                        random.uniform(smallest_m, largest_m), random.normal(sigma)};
      shade(patch[0], patch[1], patch[2], patch[3], patch[4]);
    }
  }

  [[nodiscard]] std::vector<std::uint8_t> bytes() const {
    std::vector<std::uint8_t> result(values_.size());
    std::transform(values_.begin(), values_.end(), result.begin(),
                   [](float value) { return static_cast<std::uint8_t>(std::clamp(value, 0.0F, 255.0F)); });
    return result;
  }

 private:
  std::vector<float> values_;
};

Canvas paint(Material material) {
  Random random(static_cast<std::uint64_t>(material), 3);
  Canvas canvas(material == Material::kFacade ? 150 : material == Material::kPaint ? 130 : 90);
  switch (material) {
    case Material::kRoad:  // The lane's middle is at u = 8 m, and u grows to the left.
      canvas.mottle(2, 128, 3.5, random);
      canvas.scatter(120, 0.05, 0.7, 9, random);
      canvas.shade(6.2, 0, 0.12, 16, 90);
      canvas.shade(13, 0, 0.12, 16, 90);
      for (const double top : {0.0, 8.0}) canvas.shade(9.6, top, 0.12, 3, 110);
      break;
    case Material::kMotorway:  // The same of the right-hand lane. Its asphalt is fine, with a few stains.
      canvas.mottle(8, 128, 1.5, random);
      canvas.scatter(40, 0.1, 0.6, 7, random);
      for (const double left : {6.12, 0.92}) canvas.shade(left, 0, 0.16, 16, 100);
      for (const double left : {9.72, 13.32}) canvas.shade(left, 0, 0.16, 4, 100);
      break;
    case Material::kWornMotorway:  // Faint, and in parts rubbed off.
      canvas.mottle(8, 128, 1.5, random);
      for (int piece = 0; piece < 32; ++piece) {
        for (const double left : {6.12, 0.92, 9.72, 13.32}) {
          if (left < 8 || piece < 8)
            canvas.shade(left, piece / 2.0, 0.16, 0.49, std::max(0.0, random.uniform(-8, 35)));
        }
      }
      break;
    case Material::kBareMotorway:
      canvas.mottle(8, 128, 1.5, random);
      break;
    case Material::kMotorwayExit:  // Short wide dashes take the place of the edge line.
      canvas.mottle(16, 128, 0.6, random);
      canvas.shade(0.92, 0, 0.16, 16, 100);
      for (const double top : {0.0, 8.0}) canvas.shade(6.1, top, 0.25, 4, 100);
      for (const double left : {9.72, 13.32}) canvas.shade(left, 0, 0.16, 4, 100);
      break;
    case Material::kRamp:
      canvas.mottle(16, 128, 0.6, random);
      for (const double left : {6.12, 9.72}) canvas.shade(left, 0, 0.16, 16, 100);
      break;
    case Material::kFacade:
      canvas.mottle(4, 128, 3, random);
      for (int i = 0; i < 30; ++i) {
        const int storey = i / 6;
        const double left = i % 6 * 2.65 + random.uniform(0, 0.7);
        canvas.shade(left, storey * 3.2 + 1, 1.2, 1.5, -random.uniform(40, 100));
        canvas.shade(left + 0.55, storey * 3.2 + 1, 0.1, 1.5, 50);
      }
      canvas.scatter(90, 0.15, 0.9, 22, random);
      break;
    case Material::kPaint:
      canvas.scatter(900, 0.15, 0.9, 32, random);
      break;
    default:
      canvas.mottle(4, 64, material == Material::kFoliage ? 16 : 8, random);
  }
  return canvas;
}

}  // namespace

Texture::Texture(Material material) {
  levels_[0] = paint(material).bytes();
  for (int level = 1; level < kLevels; ++level) {
    const std::size_t size = kSize >> level;
    const std::vector<std::uint8_t>& fine = levels_[level - 1];
    for (std::size_t i = 0; i < size * size; ++i) {
      const std::size_t at = i / size * 4 * size + i % size * 2;
      levels_[level].push_back(static_cast<std::uint8_t>(
          (fine[at] + fine[at + 1] + fine[at + 2 * size] + fine[at + 2 * size + 1] + 2) / 4));
    }
  }
}

}  // namespace wayfix
