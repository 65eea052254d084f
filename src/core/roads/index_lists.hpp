#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

namespace wayfix {

/// Short lists of indices by key, in one open-addressed table. A map of vectors allocates twice for each key,
/// and that took a sixth of the time of matching a track.
class IndexLists {
 public:
  void append(std::int64_t key, int index);
  /// In the order appended. It holds until the next `append`.
  [[nodiscard]] std::span<const int> of(std::int64_t key) const;

 private:
  struct List {
    std::int64_t key = 0;
    /// 0 in a free slot.
    int count = 0;
    /// Once they no longer fit, the first is their place in `long_lists_`.
    std::array<int, 5> indices{};
  };

  [[nodiscard]] std::size_t slot_of(std::int64_t key) const;

  /// Their number is a power of two.
  std::vector<List> slots_ = std::vector<List>(2);
  std::size_t used_ = 0;
  std::vector<std::vector<int>> long_lists_;
};

}  // namespace wayfix
