#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "formats/input_error.hpp"

namespace wayfix {

/// Sorts samples by time and drops repeated times, and says so.
template <class Sample>
void put_in_order(std::vector<Sample>& samples, const Path& file, Warnings& warnings) {
  std::size_t early = 0;
  for (std::size_t i = 1; i < samples.size(); ++i)
    early += samples[i].timestamp_ns < samples[i - 1].timestamp_ns ? 1 : 0;
  if (early > 0) {
    std::stable_sort(samples.begin(), samples.end(),
                     [](const Sample& a, const Sample& b) { return a.timestamp_ns < b.timestamp_ns; });
    warnings.push_back(file.string() + ": " + std::to_string(early) +
                       " rows were out of order and have been sorted.");
  }
  const auto end = std::unique(samples.begin(), samples.end(), [](const Sample& a, const Sample& b) {
    return a.timestamp_ns == b.timestamp_ns;
  });
  if (end != samples.end()) {
    warnings.push_back(file.string() + ": " + std::to_string(samples.end() - end) +
                       " rows repeated a time and were left out.");
    samples.erase(end, samples.end());
  }
}

}  // namespace wayfix
