#pragma once

#include "pipeline/places/features.hpp"

namespace wayfix {

/// A descriptor's place in the retrieval index: the signs of fixed random projections, so nothing is trained.
/// The projections are part of the map's format.
struct Word {
  std::int32_t key = 0;
  /// Further signs, which tell a true match from another descriptor with the same key.
  std::uint64_t signature = 0;
  /// The two bits of the key that were nearest to falling the other way.
  std::array<std::int32_t, 2> doubtful{};
};

Word word_of(const Descriptor& descriptor);

}  // namespace wayfix
