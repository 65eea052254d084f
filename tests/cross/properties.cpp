#include "support/properties.hpp"

#include <gtest/gtest.h>

// Where RapidCheck is not there: the same number of seeded draws, with no shrinking.
namespace wayfix {

namespace {

Random draws(1, 1);

}  // namespace

void for_all(const std::function<bool()>& property) {
  for (int i = 0; i < kDrawsPerProperty; ++i) ASSERT_TRUE(property()) << "in draw " << i;
}

int any_integer(int least, int most) {
  return least + draws.below(most - least + 1);
}

}  // namespace wayfix
