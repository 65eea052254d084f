#include "support/properties.hpp"

#include <gtest/gtest.h>

// Where RapidCheck is not there: the same number of seeded draws, with no shrinking.
namespace wayfix {

void for_all(const std::function<bool()>& property) {
  for (int i = 0; i < kDrawsPerProperty; ++i) ASSERT_TRUE(property()) << "in draw " << i;
}

int any_integer(int least, int most) {
  static Random draws(1, 1);
  return least + draws.below(most - least + 1);
}

}  // namespace wayfix
