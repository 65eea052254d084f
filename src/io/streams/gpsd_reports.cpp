#include "io/streams/gpsd_reports.hpp"

#include <utility>

#include <nlohmann/json.hpp>

#include "core/geometry/units.hpp"
#include "core/localizer/validation.hpp"
#include "io/support/fix_quality.hpp"
#include "io/support/text.hpp"

namespace wayfix {
namespace {

std::optional<double> number_in(const nlohmann::json& report, const std::string& key) {
  const auto found = report.find(key);
  return found != report.end() && found->is_number() ? std::optional(found->get<double>()) : std::nullopt;
}

std::string text_in(const nlohmann::json& report, const char* key) {
  const auto found = report.find(key);
  return found != report.end() && found->is_string() ? found->get<std::string>() : "";
}

std::optional<Eigen::Vector3d> axes_in(const nlohmann::json& report, const std::string& prefix) {
  const auto x = number_in(report, prefix + "x");
  const auto y = number_in(report, prefix + "y");
  const auto z = number_in(report, prefix + "z");
  return x && y && z ? std::optional(Eigen::Vector3d(*x, *y, *z)) : std::nullopt;
}

FixType fix_type_of_status(double status) {
  if (status == 2) return FixType::kDifferential;
  if (status == 3) return FixType::kRtkFixed;
  return status == 4 ? FixType::kRtkFloat : FixType::kAutonomous;
}

}  // namespace

const char* GpsdReports::parse(std::string_view line, Delivery& delivery) {
  const nlohmann::json report = nlohmann::json::parse(line, nullptr, false);
  const std::string kind = text_in(report, "class");
  if (is_for_imu_) {
    if (kind == "IMU" || kind == "ATT") read_motion(report, delivery);
  } else if (kind == "TPV") {
    read_position(report, delivery);
  } else if (kind == "SKY") {
    if (const auto dilution = number_in(report, "hdop")) dilution_ = dilution;
    if (const auto count = count_of_satellites(number_in(report, "uSat"))) satellites_ = count;
  } else if (kind == "GST") {
    stated_accuracy_m_ =
        if_above(std::hypot(number_in(report, "lat").value_or(0), number_in(report, "lon").value_or(0)), 0);
  }
  return nullptr;
}

void GpsdReports::read_position(const nlohmann::json& report, Delivery& delivery) {
  // Without a dilution: gpsd's own eph is the dilution times 19 m, or 4.75 m with corrections.
  constexpr double kEphPerDilutionM = 19;
  const std::optional<std::int64_t> time_ns = parse_date_time(text_in(report, "time"));
  const double status = number_in(report, "status").value_or(1);
  const std::optional<double> above_ellipsoid = number_in(report, "altHAE");
  const std::optional<double> above_sea = number_in(report, "altMSL");
  const std::optional<double> eph = number_in(report, "eph");
  const std::optional<double> dilution = dilution_ || !eph ? dilution_ : *eph / kEphPerDilutionM;
  const GnssFix fix{time_ns.value_or(0),
                    {number_in(report, "lat").value_or(NAN), number_in(report, "lon").value_or(NAN),
                     above_ellipsoid.value_or(above_sea.value_or(0))},
                    above_ellipsoid || above_sea,
                    stated_accuracy_m_ ? stated_accuracy_m_ : accuracy_of_dilution(dilution),
                    std::nullopt,
                    if_stated(number_in(report, "speed")),
                    if_stated(number_in(report, "track")),
                    fix_type_of_status(status),
                    satellites_};
  // Status 5 is dead reckoning, 7 a surveyed place and 8 a simulation.
  if (!time_ns || number_in(report, "mode") < 2 || status == 5 || status == 7 || status == 8 ||
      !is_valid(fix) || is_no_fix(fix.position)) {
    delivery.readings.push_back({NoFix{fix.timestamp_ns}, time_ns && is_valid_time(*time_ns)});
    return;
  }
  // Until gpsd has learnt which sentence ends an instant, it reports after each.
  if (std::exchange(fix_ns_, time_ns) == time_ns) return;
  stated_accuracy_m_.reset();
  delivery.readings.push_back({fix, true, above_ellipsoid && above_sea ? *above_ellipsoid - *above_sea : 0});
}

void GpsdReports::read_motion(const nlohmann::json& report, Delivery& delivery) {
  constexpr double kLargestTagMs = 4294967295;  // It has 32 bits.
  if (const auto accel = axes_in(report, "acc_")) accel_m_s2_ = accel;
  const std::optional<Eigen::Vector3d> gyro_deg_s = axes_in(report, "gyro_");
  if (!gyro_deg_s || !accel_m_s2_) return;
  // The report's `time` is that of the last fix. Only the tag is the sample's own.
  const double tag_ms = std::clamp(number_in(report, "timeTag").value_or(0), 0.0, kLargestTagMs);
  const ImuSample sample{to_nanoseconds(tag_ms / 1000), *gyro_deg_s * kDegree, *accel_m_s2_};
  if (is_valid(sample)) delivery.readings.push_back({sample, tag_ms > 0});
}

}  // namespace wayfix
