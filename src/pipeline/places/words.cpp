#include "pipeline/places/words.hpp"

#include <algorithm>
#include <numeric>
#include <random>

namespace wayfix {
namespace {

constexpr int kKeyBits = 18;
constexpr int kWordBits = kKeyBits + 64;

// Cells near the middle and the main orientation are large in every descriptor. Weights that sum to zero over
// each such group leave what differs.
Eigen::MatrixXf word_projections() {
  std::mt19937 engine(1);  // NOLINT(bugprone-random-generator-seed): the standard fixes its sequence.
  Eigen::MatrixXf weights(kWordBits, 128);
  const auto group_of = [](int i) {
    const int cell = i / 8;
    return i % 8 + (cell == 5 || cell == 6 || cell == 9 || cell == 10 ? 8 : 0);
  };
  for (int row = 0; row < kWordBits; ++row) {
    std::array<float, 16> sums{};
    for (int i = 0; i < 128; ++i)
      sums[group_of(i)] += weights(row, i) = static_cast<float>(engine() % 2001) - 1000;
    for (int i = 0; i < 128; ++i) weights(row, i) -= sums[group_of(i)] / (group_of(i) < 8 ? 12.0F : 4.0F);
  }
  return weights;
}

}  // namespace

Word word_of(const Descriptor& descriptor) {
  static const Eigen::MatrixXf projections = word_projections();
  const Eigen::VectorXf values =
      projections * Eigen::Map<const Eigen::Matrix<std::uint8_t, 128, 1>>(descriptor.data()).cast<float>();
  Word word;
  for (int i = 0; i < kKeyBits; ++i) word.key |= values[i] > 0 ? 1 << i : 0;
  for (int i = kKeyBits; i < kWordBits; ++i)
    word.signature = word.signature << 1U | (values[i] > 0 ? 1U : 0U);
  Eigen::VectorXf sureness = values.head(kKeyBits).cwiseAbs();
  for (std::int32_t& bit : word.doubtful) {
    int weakest = 0;
    sureness.minCoeff(&weakest);
    sureness[weakest] = 1e30F;
    bit = 1 << weakest;
  }
  return word;
}

}  // namespace wayfix
