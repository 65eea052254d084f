#include "core/roads/index_lists.hpp"

#include <bit>
#include <utility>

namespace wayfix {

// Fibonacci hashing, with linear probing.
std::size_t IndexLists::slot_of(std::int64_t key) const {
  constexpr std::uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;
  auto slot = static_cast<std::size_t>((static_cast<std::uint64_t>(key) * kGoldenRatio) >>
                                       (64 - std::countr_zero(slots_.size())));
  while (slots_[slot].count > 0 && slots_[slot].key != key) slot = (slot + 1) & (slots_.size() - 1);
  return slot;
}

void IndexLists::append(std::int64_t key, int index) {
  // Probes stay short while a third of the slots is free.
  if (3 * (used_ + 1) > 2 * slots_.size()) {
    for (const List& list : std::exchange(slots_, std::vector<List>(2 * slots_.size()))) {
      if (list.count > 0) slots_[slot_of(list.key)] = list;
    }
  }
  List& list = slots_[slot_of(key)];
  list.key = key;
  if (list.count == 0) ++used_;
  if (list.count == std::ssize(list.indices)) {
    long_lists_.emplace_back(list.indices.begin(), list.indices.end());
    list.indices[0] = static_cast<int>(long_lists_.size()) - 1;
  }
  (list.count < std::ssize(list.indices) ? list.indices[list.count]
                                         : long_lists_[list.indices[0]].emplace_back()) = index;
  ++list.count;
}

std::span<const int> IndexLists::of(std::int64_t key) const {
  const List& list = slots_[slot_of(key)];
  if (list.count > std::ssize(list.indices)) return long_lists_[list.indices[0]];
  return std::span(list.indices).first(list.count);
}

}  // namespace wayfix
