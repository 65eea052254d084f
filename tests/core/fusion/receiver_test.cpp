#include "core/fusion/gnss/receiver.hpp"

#include <gtest/gtest.h>

#include "core/fusion/filter/gnss_edge.hpp"
#include "pipeline/simulation/random.hpp"
#include "support/properties.hpp"
#include "wayfix/localizer.hpp"

namespace wayfix {
namespace {

// Eastwards at 12 m/s, with a swing of 6 m/s every half minute.
constexpr double kSwingRadS = 0.2;

GnssFix swinging_fix(int second, double speed_lag_s) {
  const double east_m = 12 * second + 6 / kSwingRadS * std::sin(kSwingRadS * second);
  GnssFix fix{second * 1'000'000'000LL, moved({48, 8, 0}, {east_m, 0, 0})};
  fix.speed_m_s = 12 + 6 * std::cos(kSwingRadS * (second - speed_lag_s));
  fix.bearing_deg = 90;
  return fix;
}

WeighedFix last_of_drive(const std::function<GnssFix(int)>& fix_at) {
  Receiver receiver;
  WeighedFix last;
  for (int second = 0; second < 400; ++second) {
    const GnssFix fix = fix_at(second);
    last = receiver.weigh(fix, fix.timestamp_ns, 0, {});
  }
  return last;
}

TEST(Receiver, FindsAnyLagOfTheSpeeds) {
  for_all([] {
    const double lag_s = any_number(-0.6, 1.5);
    const VelocityTrust trust =
        last_of_drive([&](int second) { return swinging_fix(second, lag_s); }).velocity;
    return trust.trusts_speeds && trust.trusts_bearings && std::abs(trust.lag_s - lag_s) < 0.04;
  });
}

TEST(Receiver, DistrustsSpeedsInAnotherUnitAndBearingsThatPointElsewhere) {
  for (const double factor : {0.0, 1.944, 2.237, 3.6}) {
    const auto fix_at = [&](int second) {
      GnssFix fix = swinging_fix(second, 0);
      fix.speed_m_s = fix.speed_m_s.value() * factor;
      return fix;
    };
    EXPECT_FALSE(last_of_drive(fix_at).velocity.trusts_speeds) << factor;
  }
  const VelocityTrust trust = last_of_drive([](int second) {
                                GnssFix fix = swinging_fix(second, 0);
                                fix.bearing_deg = 0;
                                return fix;
                              }).velocity;
  EXPECT_TRUE(trust.trusts_speeds);
  EXPECT_FALSE(trust.trusts_bearings);
}

TEST(Receiver, FixesThatWanderFromTheirSpeedsWidenTheRadiusWhateverTheyState) {
  const auto radius_m = [](double amplitude_m) {
    Localizer localizer({});
    for (int second = 0; second < 400; ++second) {
      GnssFix fix = swinging_fix(second, 0.3);
      fix.position =
          moved(fix.position, amplitude_m * Vector3d(std::sin(second / 7.0), std::cos(second / 9.0), 0));
      fix.horizontal_accuracy_m = 2;
      localizer.push(fix);
    }
    return localizer.poll().back().radius_95_m;
  };
  EXPECT_LT(radius_m(0), 8);
  EXPECT_GT(radius_m(20), 2 * radius_m(0));
}

TEST(Receiver, MeasuresTheScatterOfItsFixesAndNotTheVehiclesMotion) {
  for (const double sigma_m : {0.0, 0.5, 3.0}) {
    Random random(1, 1);
    const auto fix_at = [&](int second) {
      GnssFix fix = swinging_fix(second, 0.3);
      fix.position = moved(fix.position, {random.normal(sigma_m), random.normal(sigma_m), 0});
      return fix;
    };
    EXPECT_NEAR(last_of_drive(fix_at).scatter_m, sigma_m, 0.25 * sigma_m + 0.05);
  }
}

TEST(Receiver, AnRtkFixIsWorthCentimetresAndFewSatellitesLess) {
  const auto error_m = [](FixType type, int satellites) {
    Step step;
    step.gnss = last_of_drive([&](int second) {
      GnssFix fix = swinging_fix(second, 0.3);
      fix.type = type;
      fix.satellites = satellites;
      return fix;
    });
    return gnss_errors(step, 0).total_m();
  };
  EXPECT_LT(error_m(FixType::kRtkFixed, 12), 0.05);
  EXPECT_LT(error_m(FixType::kRtkFloat, 12), 0.6);
  EXPECT_GT(error_m(FixType::kAutonomous, 12), 1.5);
  EXPECT_GT(error_m(FixType::kAutonomous, 4), 1.02 * error_m(FixType::kAutonomous, 12));
}

}  // namespace
}  // namespace wayfix
