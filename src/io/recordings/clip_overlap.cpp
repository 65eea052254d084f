#include "io/recordings/clip_overlap.hpp"

#include <numeric>

#include "core/geometry/units.hpp"

namespace wayfix {
namespace {

// Small enough for the codec's noise to average out.
std::vector<std::uint8_t> thumbnail(VideoFile& video, std::size_t number) {
  constexpr int kWidth = 160;
  Image image;
  video.read(static_cast<std::int64_t>(number), image);
  return shrunk(image.view(), std::max(1, image.width / kWidth)).pixels;
}

}  // namespace

std::optional<std::size_t> repeated_frame(VideoFile& before, VideoFile& after, double within_s) try {
  // In a moving picture the same frame differs by less than this share of what its neighbours do. One that is
  // only the next differs by over half of what the one before that does.
  constexpr double kSameShare = 0.4;
  const std::vector<std::int64_t>& times = before.index().times_ns;
  const std::vector<std::uint8_t> first = thumbnail(after, 0);
  const std::size_t from =
      std::lower_bound(times.begin(), times.end(), times.back() - to_nanoseconds(within_s)) - times.begin();
  std::vector<double> differences;
  for (std::size_t i = from; i < times.size(); ++i) {
    const std::vector<std::uint8_t> own = thumbnail(before, i);
    if (own.size() != first.size()) return std::nullopt;
    differences.push_back(std::inner_product(own.begin(), own.end(), first.begin(), 0.0, std::plus(),
                                             [](int a, int b) { return std::abs(a - b); }));
  }
  const auto best = std::min_element(differences.begin(), differences.end());
  if (best == differences.begin() || !(*best < kSameShare * best[-1])) return std::nullopt;
  return from + static_cast<std::size_t>(best - differences.begin());
} catch (const InputError&) {
  return std::nullopt;
}

}  // namespace wayfix
