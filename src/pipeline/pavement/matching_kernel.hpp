#pragma once

#include <cstdint>
#include <vector>

namespace wayfix {

/// Two images of one size, with the mean taken out. `right` has `labels` more columns on its left.
struct MatchingJob {
  const std::int16_t* left = nullptr;
  const std::int16_t* right = nullptr;
  int width = 0;
  int height = 0;
  /// A multiple of 16. Label k pairs left column x with right column x + labels - k.
  int labels = 0;
};

/// Semi-global matching along four paths: for each pixel its best label, with a fraction.
std::vector<float> match_semi_globally(const MatchingJob& job);

}  // namespace wayfix
