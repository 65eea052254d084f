#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "io/support/clock_reversals.hpp"
#include "io/support/input_error.hpp"

namespace wayfix {

/// Sorts samples by time and drops repeated times, and says so. A clock that stepped back is mended first.
template <class Sample>
void put_in_order(std::vector<Sample>& samples, const Path& file, Warnings& warnings) {
  if constexpr (requires { join_reversals(samples, file, warnings); })
    join_reversals(samples, file, warnings);
  std::size_t early = 0;
  for (std::size_t i = 1; i < samples.size(); ++i)
    early += samples[i].timestamp_ns < samples[i - 1].timestamp_ns ? 1 : 0;
  if (early > 0) {
    std::stable_sort(samples.begin(), samples.end(),
                     [](const Sample& a, const Sample& b) { return a.timestamp_ns < b.timestamp_ns; });
  }
  warnings.note_count(file, early, "[row was|rows were] out of order and [has|have] been sorted");
  const auto end = std::unique(samples.begin(), samples.end(), [](const Sample& a, const Sample& b) {
    return a.timestamp_ns == b.timestamp_ns;
  });
  warnings.note_count(file, samples.end() - end, "[row|rows] repeated a time and [was|were] left out");
  samples.erase(end, samples.end());
}

/// Throws InputError if many rows share a time with a row that `differ` tells them from.
template <class Sample, class Differ>
void refuse_rounded_times(const std::vector<Sample>& samples, const Path& file, Differ differ) {
  std::size_t clashes = 0;
  for (std::size_t i = 1; i < samples.size(); ++i)
    clashes +=
        samples[i].timestamp_ns == samples[i - 1].timestamp_ns && differ(samples[i], samples[i - 1]) ? 1 : 0;
  if (clashes > 3 && clashes * 5 > samples.size() * 3) {
    throw InputError(
        file, 0,
        "most rows share their time with another row, as when a spreadsheet has rounded the timestamps",
        "Use the original file, or import that column as text");
  }
}

}  // namespace wayfix
