#include "support/properties.hpp"

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <sstream>

namespace wayfix {

void for_all(const std::function<bool()>& property) {
  rc::detail::TestParams parameters;
  parameters.seed = 1;
  parameters.maxSuccess = kDrawsPerProperty;
  const rc::detail::TestResult result =
      rc::detail::checkTestable([&] { return property(); }, rc::detail::TestMetadata(), parameters);
  std::ostringstream message;
  rc::detail::printResultMessage(result, message);
  EXPECT_TRUE(result.is<rc::detail::SuccessResult>()) << message.str();
}

int any_integer(int least, int most) {
  return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange(least, most + 1));
}

std::string any_text() {
  return *rc::gen::arbitrary<std::string>();
}

}  // namespace wayfix
