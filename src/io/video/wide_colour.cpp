#include "io/video/wide_colour.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <vector>

namespace wayfix {
namespace {

// BT.1886's display, by which SDR video is shown.
constexpr double kDisplayGamma = 2.4;
// BT.2408's white of a page in HDR, in cd/m².
constexpr double kReferenceWhite = 203;

// As a share of white. For HLG it is still the scene's light.
double light_of(double value, Transfer transfer) {
  if (transfer == Transfer::kGamma) return std::pow(value, kDisplayGamma);
  if (transfer == Transfer::kHybridLog)
    return value < 0.5 ? value * value / 3 : (std::exp((value - 0.55991073) / 0.17883277) + 0.28466892) / 12;
  const double root = std::pow(value, 1 / 78.84375);
  return 10'000 / kReferenceWhite *
         std::pow(std::max(root - 0.8359375, 0.0) / (18.8515625 - 18.6875 * root), 1 / 0.1593017578125);
}

template <class Function>
std::vector<float> table_of(std::size_t size, const Function& function) {
  std::vector<float> table(size);
  for (std::size_t i = 0; i < size; ++i)
    table[i] = static_cast<float>(function(static_cast<double>(i) / static_cast<double>(size - 1)));
  return table;
}

float looked_up(const std::vector<float>& table, float share) {
  return table[static_cast<std::size_t>(std::clamp(share, 0.0F, 1.0F) *
                                        static_cast<float>(table.size() - 1))];
}

}  // namespace

void to_srgb(std::span<const std::uint16_t> wide, Transfer transfer, std::span<std::uint8_t> srgb) {
  // Up to this share of white, HDR keeps its brightness.
  constexpr float kKnee = 0.5F;
  constexpr std::size_t kSteps = 4096;
  const std::vector<float> light = table_of(kSteps, [&](double value) { return light_of(value, transfer); });
  // HLG on a display of 1,000 cd/m² has a gamma of 1.2 on its luminance.
  const std::vector<float> gain =
      table_of(kSteps, [](double luminance) { return 1000 / kReferenceWhite * std::pow(luminance, 0.2); });
  const std::vector<float> coded = table_of(
      16 * kSteps, [](double share) { return std::round(255 * std::pow(share, 1 / kDisplayGamma)); });
  // BT.2087's matrix, inverted.
  const Eigen::Matrix3f narrow_from_wide{
      {1.6605F, -0.5876F, -0.0728F}, {-0.1246F, 1.1329F, -0.0083F}, {-0.0182F, -0.1006F, 1.1187F}};
  for (std::size_t i = 0; i + 2 < srgb.size(); i += 3) {
    Eigen::Vector3f colour(light[wide[i] / 16], light[wide[i + 1] / 16], light[wide[i + 2] / 16]);
    if (transfer == Transfer::kHybridLog)
      colour *= looked_up(gain, colour.dot(Eigen::Vector3f(0.2627F, 0.678F, 0.0593F)));
    colour = narrow_from_wide * colour;
    // All three are scaled alike, which keeps the hue.
    if (const float peak = colour.maxCoeff(); transfer != Transfer::kGamma && peak > kKnee)
      colour *= (1 - (1 - kKnee) * (1 - kKnee) / (peak + 1 - 2 * kKnee)) / peak;
    for (int c = 0; c < 3; ++c) srgb[i + c] = static_cast<std::uint8_t>(looked_up(coded, colour[c]));
  }
}

}  // namespace wayfix
