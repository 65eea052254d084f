#include "core/road_view/stride_match.hpp"

#include <algorithm>

namespace wayfix {
namespace {

struct TextureParameters {
  /// The gradient is taken over this many rows to each side, which is what blur at speed leaves.
  int gradient_rows = 2;
  /// Contrast beyond this many grey levels counts less and less, or one car would outvote the whole road.
  float full_contrast = 10;
  /// What stays for this long is taken to be fixed in the picture.
  double still_s = 0.7;
};
constexpr TextureParameters kTexture;

using StripRow = Eigen::Array<float, 1, RoadTexture::kStripColumns>;
using StripSums = Eigen::Array<float, Eigen::Dynamic, RoadTexture::kStrips>;

// Row r has each strip's sum of squares over the rows before r.
StripSums running_energy(const RoadImage& texture) {
  StripSums sums = StripSums::Zero(texture.rows() + 1, RoadTexture::kStrips);
  for (int row = 0; row < texture.rows(); ++row) {
    for (Eigen::Index strip = 0; strip < RoadTexture::kStrips; ++strip)
      sums(row + 1, strip) =
          sums(row, strip) + StripRow::Map(&texture(row, strip * RoadTexture::kStripColumns)).square().sum();
  }
  return sums;
}

}  // namespace

RoadImage RoadTexture::take(const TopView& view, double interval_s) {
  const int apart = 2 * kTexture.gradient_rows;
  const auto rows_from = [&](const RoadImage& image, int first) {
    return image.block(first, (RoadGrid::kColumns - kColumns) / 2, RoadGrid::kRows - apart, kColumns);
  };
  RoadImage gradient = RoadImage::Zero(RoadGrid::kRows, kColumns);
  gradient.middleRows(apart / 2, RoadGrid::kRows - apart) =
      (rows_from(view.grey, apart) - rows_from(view.grey, 0)) * rows_from(view.seen, apart) *
      rows_from(view.seen, 0);
  if (still_.size() == 0) still_ = gradient;
  age_s_ = std::min(age_s_ + interval_s, kTexture.still_s);
  const RoadImage moving = gradient - still_;
  still_ += static_cast<float>(interval_s / (age_s_ + interval_s)) * moving;
  return moving / (1 + moving.abs() / kTexture.full_contrast).sqrt();
}

RoadImage levelled(const RoadImage& texture, const RoadGrid& grid, const Vector3d& turn, int rows) {
  constexpr int kColumns = RoadTexture::kColumns;
  RoadImage level = RoadImage::Zero(rows, kColumns);
  for (int row = 0; row < rows; ++row) {
    // A camera that has pitched up sees each point lower, which its grid takes for nearer.
    const double ahead = grid.ahead(row);
    const double nearer = 1 + turn.x() * ahead;
    const double source = ((ahead - turn.x()) / nearer - grid.nearest) / grid.row_step;
    if (!(nearer > 0 && source >= 0 && source < RoadGrid::kRows - 1)) continue;
    const int below = static_cast<int>(source);
    const auto share = static_cast<float>(source - below);
    const Eigen::Array<float, 1, kColumns> blend =
        (1 - share) * texture.row(below) + share * texture.row(below + 1);
    const auto step = static_cast<float>(1 / nearer);
    const auto first = static_cast<float>(
        (kColumns - 1) / 2.0 +
        (-(kColumns - 1) / 2.0 + (turn.z() - turn.y() * ahead) / RoadGrid::kColumnStep) / nearer);
    resample_row({blend.data(), kColumns}, first, step, &level(row, 0));
  }
  return level;
}

StripScores correlate_strips(const RoadImage& before, const RoadImage& now, int first_row, int first_shift,
                             int shifts) {
  const StripSums energy_before = running_energy(before);
  const StripSums energy_now = running_energy(now);
  StripScores scores = StripScores::Zero(shifts, RoadTexture::kStrips);
  for (int i = 0; i < shifts; ++i) {
    const int shift = first_shift + i;
    const int first = first_row + std::max(0, -shift);
    const int end = static_cast<int>(now.rows()) - std::max(0, shift);
    if (first >= end) continue;
    const auto products = strip_products(&now(first, 0), &before(first + shift, 0), end - first);
    for (Eigen::Index strip = 0; strip < RoadTexture::kStrips; ++strip) {
      scores(i, strip) =
          products[strip] /
          std::sqrt((energy_now(end, strip) - energy_now(first, strip) + 1) *
                    (energy_before(end + shift, strip) - energy_before(first + shift, strip) + 1));
    }
  }
  return scores;
}

Eigen::ArrayXf correlate_rows(const RoadImage& before, const RoadImage& now, int shift) {
  Eigen::ArrayXf scores = Eigen::ArrayXf::Zero(RoadGrid::kRows);
  // Each pair counts for its nearer row, which is the one that a bonnet hides.
  for (int row = 0; row + std::abs(shift) < now.rows(); ++row) {
    const auto earlier = before.row(row + std::max(0, shift));
    const auto later = now.row(row + std::max(0, -shift));
    scores[row] =
        (earlier * later).sum() / std::sqrt((earlier.square().sum() + 1) * (later.square().sum() + 1));
  }
  return scores;
}

}  // namespace wayfix
