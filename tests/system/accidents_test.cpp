#include <gmock/gmock.h>
#include <set>
#include <utility>

#include "io/recordings/driven_parts.hpp"
#include "io/recordings/imu_conventions.hpp"
#include "io/recordings/sensor_clocks.hpp"
#include "pipeline/run/map_check.hpp"
#include "pipeline/simulation/random.hpp"
#include "support/drives.hpp"

// Simulated drives with one accident laid on. It must cost no more than the input that it spoilt, and be
// named.
namespace wayfix {
namespace {

struct Accident {
  /// Null where any name, or none, will do.
  const char* code = nullptr;
  /// The fixes are still good, so the result must be about as good as they are.
  bool spares_fixes = true;
};

class Mishap : public BlindDrive {
 public:
  static constexpr int kKinds = 12;

  explicit Mishap(std::uint64_t seed)
      : BlindDrive(town_route(Scene::kTown, 200, seed), exp_rotation({0.3, -0.9, static_cast<double>(seed)}),
                   seed),
        random_(seed, 1),
        from_s_(random_.uniform(45, 110)),
        to_s_(from_s_ + random_.uniform(15, 50)) {
    if (random_.below(2) == 0) options.roads = nullptr;
    if (random_.below(2) == 0) {
      for (GnssFix& fix : recording.gnss) fix.speed_m_s = fix.bearing_deg = std::nullopt;
    }
  }

  Accident lay(int kind) {
    const Vector2d way = unit_at(random_.uniform(0, 2 * kPi));
    const Vector3d aside(way.x(), way.y(), 0);
    const double offset_s = random_.uniform(2, 30) * (random_.below(2) == 0 ? -1 : 1);
    const double angle_rad = random_.uniform(0.5, 2);
    // Accidents of the fixes befall plain tracks too.
    if (kind < 3 && random_.below(2) == 0) recording.imu.clear();
    switch (kind) {
      case 0:
        return freeze();
      case 1:
        alter_fixes(from_s_, std::min(to_s_, 1.9 * from_s_), aside * std::pow(10, random_.uniform(2.5, 5)));
        return {"position_jump", false};
      case 2:
        alter_fixes(0, 1 + random_.below(3), aside * random_.uniform(60, 170));
        return {"position_jump"};
      case 3:
        return stamp_fixes(0, offset_s, "clock_offset");
      case 4:
        return stamp_fixes(from_s_, std::abs(offset_s) + 1, "clock_step");
      case 5:
        return alter_imu([](ImuSample& one) { one.accel_m_s2 *= -1; });
      case 6:
        return alter_imu([](ImuSample& one) { one.gyro_rad_s *= -1; });
      case 7:
        return alter_imu([](ImuSample& one) { one.gyro_rad_s.setZero(); });
      case 8:
        return alter_imu([](ImuSample& one) { std::swap(one.gyro_rad_s.x(), one.gyro_rad_s.z()); });
      case 9:
        return turn_imu([&](double t) { return 0.05 * angle_rad * std::sin(7 * t); });
      case 10:
        return turn_imu([&](double t) {
          return angle_rad * square(std::sin(kPi * std::clamp((t - from_s_) / 16, 0.0, 1.0)));
        });
      case 11:
        return turn_imu([&](double t) { return angle_rad * std::clamp(t - from_s_, 0.0, 1.0); });
      default:
        return {};
    }
  }

  void add_wheels() {
    for (int i = 0; i < 10 * drive.duration_s(); ++i)
      recording.speeds.push_back({body.clock_ns(i / 10.0), 0.99 * drive.speed_m_s(i / 10.0)});
  }

  /// As `wayfix run` does it.
  Localised mend_and_run() {
    leave_out_dead_imu(recording);
    align_sensor_clocks(recording);
    check_imu_conventions(recording);
    options.gnss_clock_sigma_s = recording.gnss_clock_sigma_s;
    Localised result = run();
    for (const auto* findings : {&recording.warnings.findings, &result.hindsight.findings}) {
      for (const Finding& finding : *findings) codes.insert(finding.code);
    }
    return result;
  }

  /// The seconds with a row that is over 15 m and over three radii off, and not searching.
  [[nodiscard]] std::size_t sure_and_wrong_s(const std::vector<Estimate>& rows) const {
    const LocalFrame frame(route.origin);
    std::set<int> seconds;
    for (const Estimate& row : rows) {
      const double time_s = seconds_of(row.timestamp_ns);
      if (row.status == Status::kSearching || time_s < 0 || time_s > drive.duration_s()) continue;
      const double miss_m =
          (frame.to_local(row.position.value()) - body.at(time_s).translation).head<2>().norm();
      if (miss_m > std::max(15.0, 3 * row.radius_95_m)) seconds.insert(static_cast<int>(time_s));
    }
    return seconds.size();
  }

  std::set<std::string> codes;

 private:
  [[nodiscard]] double seconds_of(std::int64_t time_ns) const { return to_seconds(time_ns - route.start_ns); }

  Accident freeze() {
    // A receiver that freezes at a red light cannot be told from one that holds its position.
    while ((body.at(from_s_).translation - body.at(from_s_ - 3).translation).norm() < 20) ++from_s_;
    GnssFix held;
    for (GnssFix& fix : recording.gnss) {
      const double time_s = seconds_of(held.timestamp_ns = fix.timestamp_ns);
      fix = held = time_s > from_s_ && time_s < from_s_ + 40 ? held : fix;
    }
    return {"frozen_fixes", false};
  }

  Accident stamp_fixes(double from_s, double ahead_s, const char* code) {
    for (GnssFix& fix : recording.gnss)
      fix.timestamp_ns += seconds_of(fix.timestamp_ns) >= from_s ? to_nanoseconds(ahead_s) : 0;
    return {code};
  }

  Accident alter_imu(const std::function<void(ImuSample&)>& alter) {
    std::for_each(recording.imu.begin(), recording.imu.end(), alter);
    return {"imu_unusable"};
  }

  // Against the vehicle, about one of its own axes.
  Accident turn_imu(const std::function<double(double)>& angle_at) {
    const Vector3d axis = Vector3d::Unit(random_.below(3));
    for (ImuSample& one : recording.imu) {
      const double time_s = seconds_of(one.timestamp_ns);
      const Quaterniond back = exp_rotation(-angle_at(time_s) * axis);
      one.accel_m_s2 = back * one.accel_m_s2;
      one.gyro_rad_s =
          back * one.gyro_rad_s + axis * (angle_at(time_s + 0.005) - angle_at(time_s - 0.005)) / 0.01;
    }
    return {};
  }

  Random random_;
  double from_s_;
  double to_s_;
};

TEST(Accidents, AnyOneIsNamedAndCostsNoMoreThanTheInputThatItSpoilt) {
  for (int seed = 0; seed < 2 * Mishap::kKinds; ++seed) {
    Mishap mishap(seed + 1);
    const double fixes_m = evaluate(truth_of(mishap.body), trajectory_of(mishap.recording.gnss), 0)
                               .value()
                               .unaligned.value()
                               .rmse_m;
    const Accident accident = mishap.lay(seed % Mishap::kKinds);
    SCOPED_TRACE(testing::Message() << "seed " << seed << ", kind " << seed % Mishap::kKinds << ", IMU "
                                    << !mishap.recording.imu.empty());
    const Localised result = mishap.mend_and_run();
    EXPECT_LE(mishap.sure_and_wrong_s(result.live), 10);
    EXPECT_LE(mishap.sure_and_wrong_s(result.hindsight.smoothed), 2);
    if (accident.spares_fixes) {
      EXPECT_LT(mishap.rmse(result.hindsight.smoothed, 0), 1.25 * fixes_m + 1);
    }
    if (accident.code != nullptr) {
      EXPECT_THAT(mishap.codes, testing::Contains(accident.code));
    }
  }
}

TEST(Accidents, ASoundDriveRaisesNoFinding) {
  for (int seed = 1; seed <= 3; ++seed) {
    Mishap sound(seed);
    sound.add_wheels();
    sound.mend_and_run();
    EXPECT_THAT(sound.codes, testing::IsEmpty()) << seed;
  }
}

TEST(Accidents, OfThreeClocksTheOneThatDisagreesIsMoved) {
  Mishap mishap(1);
  mishap.add_wheels();
  const Recording sound = mishap.recording;
  for (ImuSample& one : mishap.recording.imu) one.timestamp_ns += to_nanoseconds(7);
  align_sensor_clocks(mishap.recording);
  EXPECT_EQ(mishap.recording.gnss.back().timestamp_ns, sound.gnss.back().timestamp_ns);
  EXPECT_NEAR(to_seconds(mishap.recording.imu[0].timestamp_ns - sound.imu[0].timestamp_ns), 0, 0.25);
}

TEST(Accidents, ACamerasPathShowsThatItsOwnFixesAreStampedLate) {
  Mishap mishap(3);
  mishap.recording.imu.clear();
  mishap.add_odometry(0.7);
  const std::vector<PoseSample> path = std::exchange(mishap.recording.odometry, {});
  EXPECT_FALSE(realigned_to(path, mishap.recording));
  const std::int64_t first_ns = mishap.recording.gnss[0].timestamp_ns;
  for (GnssFix& fix : mishap.recording.gnss) fix.timestamp_ns += to_nanoseconds(2.5);
  EXPECT_NEAR(to_seconds(realigned_to(path, mishap.recording).value().gnss[0].timestamp_ns - first_ns), 0,
              0.25);
}

TEST(Accidents, WheelsThatStandOnAFerryGiveWayToTheFixes) {
  Mishap mishap(2);
  mishap.recording.imu.clear();
  mishap.add_wheels();
  for (SpeedSample& one : mishap.recording.speeds) {
    if (TimeSpan{mishap.body.clock_ns(60), mishap.body.clock_ns(140)}.holds(one.timestamp_ns))
      one.speed_m_s = 0;
  }
  const Localised result = mishap.mend_and_run();
  EXPECT_THAT(mishap.codes, testing::ElementsAre("motion_mismatch"));
  EXPECT_LE(mishap.sure_and_wrong_s(result.live), 10);
  EXPECT_LT(mishap.rmse(result.hindsight.smoothed, 0), 5);
}

TEST(Accidents, AMapThatLiesBesideTheTrackIsFoundAndOneThatFitsIsNot) {
  BlindDrive track(town_route(Scene::kTown, 240, 2));
  EXPECT_FALSE(map_shift_m(track.recording.gnss, track.options.roads));
  track.alter_fixes(0, 241, Vector3d(40, -50, 0));
  // A grid of streets fits as well a block farther, so only the misfit is certain.
  EXPECT_GT(map_shift_m(track.recording.gnss, track.options.roads).value().norm(), 40);
}

}  // namespace
}  // namespace wayfix
