#include "core/localizer/c_structs.hpp"

#include <algorithm>
#include <limits>
#include <span>

namespace wayfix {
namespace {

constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();

// Into a field of zeros. It is cut short between two characters, so that a zero is left.
void copy_text(const std::string& text, std::span<char> field) {
  std::size_t length = std::min(text.size(), field.size() - 1);
  const auto is_inside_character = [&] {
    return (static_cast<unsigned char>(text[length]) & 0xC0U) == 0x80U;
  };
  while (length > 0 && is_inside_character()) --length;
  text.copy(field.data(), length);
}

}  // namespace

wayfix_estimate c_estimate(const Estimate& estimate) {
  const Geodetic place = estimate.position.value_or(Geodetic{kUnknown, kUnknown, kUnknown});
  const Eigen::Quaterniond& q = estimate.R_enu_body;
  const Eigen::Vector3d& v = estimate.velocity_enu_m_s;
  return {estimate.timestamp_ns, place.latitude_deg,           place.longitude_deg,
          place.altitude_m,      {q.w(), q.x(), q.y(), q.z()}, {v.x(), v.y(), v.z()},
          estimate.radius_95_m,  estimate.way_id.value_or(0),  static_cast<std::int64_t>(estimate.status)};
}

wayfix_details c_details(const Estimate& estimate) {
  wayfix_details details{{},
                         estimate.heading_deg.value_or(kUnknown),
                         estimate.sigma_along_m.value_or(kUnknown),
                         estimate.sigma_across_m.value_or(kUnknown),
                         estimate.lane_probability.value_or(kUnknown),
                         estimate.lane.value_or(0),
                         estimate.lanes.value_or(0),
                         {}};
  Eigen::Matrix2d::Map(details.covariance_m2) =
      estimate.covariance_m2.value_or(Eigen::Matrix2d::Constant(kUnknown));
  copy_text(estimate.road_name, details.road_name);
  return details;
}

wayfix_finding c_finding(const Finding& finding) {
  wayfix_finding result{finding.from_ns, finding.to_ns, {}, {}};
  copy_text(finding.code, result.code);
  copy_text(finding.text, result.text);
  return result;
}

wayfix_line c_line(const TracedLine& line) {
  wayfix_line result{static_cast<std::int32_t>(line.kind), line.bounds_own_lane ? 1 : 0, 0, {}};
  const std::size_t count = std::min(line.points_px.size(), std::size(result.points_px) / 2);
  for (std::size_t i = 0; i < count; ++i) Eigen::Vector2f::Map(&result.points_px[2 * i]) = line.points_px[i];
  result.point_count = static_cast<std::int32_t>(count);
  return result;
}

wayfix_calibration c_calibration(const Calibration& calibration) {
  const Camera camera = calibration.cameras.empty() ? Camera{0, 0, kUnknown, kUnknown, kUnknown, kUnknown}
                                                    : calibration.cameras[0];
  wayfix_calibration result{camera.fx,
                            camera.fy,
                            camera.cx,
                            camera.cy,
                            {},
                            {},
                            calibration.camera_height_m.value_or(kUnknown),
                            calibration.readout_s,
                            calibration.time_shift_ns,
                            calibration.lens_is_guess ? 1 : 0};
  std::copy(camera.coefficients.begin(), camera.coefficients.end(), result.distortion);
  Eigen::Map<Eigen::Matrix<double, 3, 4, Eigen::RowMajor>> rows(result.cam0_from_imu);
  rows.setConstant(kUnknown);
  if (const std::optional<Pose>& pose = calibration.T_cam0_imu)
    rows << pose->rotation.toRotationMatrix(), pose->translation;
  return result;
}

}  // namespace wayfix
