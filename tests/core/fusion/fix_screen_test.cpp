#include "core/integrity/fix_screen.hpp"

#include <gtest/gtest.h>
#include <functional>

#include "core/integrity/blind_spans.hpp"

namespace wayfix {
namespace {

/// Fixes a second apart, by their metres east.
struct Screened {
  explicit Screened(const std::vector<double>& east_m) {
    for (const double metres : east_m)
      verdicts.push_back(screen.judge(
          {to_nanoseconds(static_cast<double>(verdicts.size())), moved({48, 11, 0}, {metres, 0, 0})},
          nullptr));
  }
  [[nodiscard]] std::vector<int> false_seconds() const {
    std::vector<int> seconds;
    for (int i = 0; i < std::ssize(verdicts); ++i) {
      if (screen.is_false(to_nanoseconds(i), verdicts[i])) seconds.push_back(i);
    }
    return seconds;
  }
  [[nodiscard]] std::string codes() const {
    std::string all;
    for (const Finding& finding : screen.findings(to_nanoseconds(static_cast<double>(verdicts.size()))))
      all += finding.code;
    return all;
  }

  FixScreen screen{0};
  std::vector<FixVerdict> verdicts;
};

std::vector<double> cruise(int seconds, const std::function<double(int)>& error_m) {
  std::vector<double> east_m(seconds);
  for (int i = 0; i < seconds; ++i) east_m[i] = 10 * i + error_m(i);
  return east_m;
}

TEST(FixScreen, AnExcursionThatComesBackIsFalseAndAJumpThatStaysIsNot) {
  const Screened excursion(cruise(60, [](int i) { return i >= 30 && i < 33 ? 5000 : 0; }));
  EXPECT_EQ(excursion.false_seconds(), std::vector({30, 31, 32}));
  EXPECT_EQ(excursion.verdicts.back().run, excursion.verdicts.front().run);
  EXPECT_EQ(excursion.codes(), "position_jump");

  const Screened resumed(cruise(80, [](int i) { return i >= 30 ? 900 : 0; }));
  EXPECT_TRUE(resumed.false_seconds().empty());
  EXPECT_TRUE(resumed.verdicts[58].is_contested) << "until it has lasted as long as the run before it";
  EXPECT_FALSE(resumed.verdicts[59].is_contested);
  EXPECT_NE(resumed.verdicts.back().run, resumed.verdicts.front().run);
}

TEST(FixScreen, ACachedFirstFixIsFalseAndAWildSecondOneDoesNotCondemnTheRest) {
  EXPECT_EQ(Screened(cruise(20, [](int i) { return i == 0 ? 60 : 0; })).false_seconds(), std::vector({0}));
  const std::vector<int> wild = Screened(cruise(20, [](int i) { return i == 5 ? 9000 : 0; })).false_seconds();
  EXPECT_EQ(wild, std::vector({5}));
}

TEST(FixScreen, WhereTheFixesGoOnTellsAFreezeFromAStop) {
  const Screened stop(cruise(60, [](int i) { return -10 * std::clamp(i - 20, 0, 30); }));
  EXPECT_TRUE(stop.false_seconds().empty());
  EXPECT_EQ(stop.codes(), "");

  const auto freezing = [](int i) { return i > 20 && i < 50 ? -10 * (i - 20) : 0; };
  const Screened frozen(cruise(60, freezing));
  EXPECT_EQ(frozen.false_seconds().size(), 29);
  EXPECT_EQ(frozen.codes(), "frozen_fixes");
  EXPECT_NEAR(Screened(cruise(41, freezing)).screen.doubt_m(), 200, 1) << "meanwhile it may have driven on";
}

TEST(FixScreen, ASparseTrackHasNoOutageButAGapInItIsOne) {
  FixScreen screen(0);
  for (const int minute : {0, 1, 2, 3, 9, 10})
    screen.judge({to_nanoseconds(60 * minute), moved({48, 11, 0}, {500.0 * minute, 0, 0})}, nullptr);
  const std::vector<Finding> findings = screen.findings(to_nanoseconds(600));
  ASSERT_EQ(findings.size(), 1);
  EXPECT_EQ(findings[0].text, "From 180 s to 540 s, there was no GNSS fix.");
}

TEST(BlindSpans, SecondsWithoutSightAreOneFindingAndALapseIsNone) {
  BlindSpans spans;
  for (int tenth = 0; tenth < 300; ++tenth)
    spans.add(tenth * 100'000'000LL,
              (tenth > 20 && tenth < 30) || (tenth >= 100 && tenth <= 160 && tenth != 130));
  const std::vector<Finding> findings = spans.findings();
  ASSERT_EQ(findings.size(), 1);
  EXPECT_EQ(std::pair(findings[0].from_ns, findings[0].to_ns),
            std::pair(to_nanoseconds(10), to_nanoseconds(16)));
}

}  // namespace
}  // namespace wayfix
