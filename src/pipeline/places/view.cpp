#include "pipeline/places/view.hpp"

#include <utility>

#include <zlib.h>
#include "core/localizer/validation.hpp"
#include "io/support/bytes.hpp"

namespace wayfix {
namespace {

std::uint32_t checksum(std::string_view bytes) {
  return static_cast<std::uint32_t>(crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()));
}

}  // namespace

Quaterniond camera_attitude(double heading_rad, double pitch_rad, double roll_rad) {
  return yaw_rotation(-heading_rad) * exp_rotation({pitch_rad - kPi / 2, 0, 0}) * yaw_rotation(roll_rad);
}

double heading_of(const Quaterniond& R_enu_cam) {
  const Vector3d ahead = R_enu_cam * Vector3d::UnitZ();
  return std::atan2(ahead.x(), ahead.y());
}

void keep_first_features(View& view, std::size_t count) {
  view.points.resize(std::min(count, view.points.size()));
  view.features.rays.resize(std::min(count, view.features.rays.size()));
  view.features.descriptors.resize(view.features.rays.size());
}

double own_sigma_m(const View& view, double within_m) {
  // Positions are rounded to a few decimetres, and a receiver's error drifts by centimetres a second.
  constexpr double kRoundingM = 0.35;
  constexpr double kDriftPerMetre = 0.01;
  return view.sequence == 0
             ? view.position_sigma_m
             : std::min(view.position_sigma_m, std::hypot(kRoundingM, kDriftPerMetre * within_m));
}

std::string encode_view(const View& view) {
  std::string bytes;
  const auto put = [&](auto... numbers) { (append_number(bytes, numbers), ...); };
  const auto count = [](const auto& items) { return static_cast<std::uint32_t>(items.size()); };
  const Quaterniond& q = view.R_enu_cam;
  put(static_cast<std::uint8_t>(view.kind), static_cast<std::uint8_t>(view.has_altitude),
      view.position.latitude_deg, view.position.longitude_deg, view.position.altitude_m, q.w(), q.x(), q.y(),
      q.z(), view.position_sigma_m, view.heading_sigma_rad, view.tilt_sigma_rad, view.features.focal_px,
      count(view.features.rays), count(view.name), count(view.jpeg));
  for (std::size_t i = 0; i < view.features.rays.size(); ++i) {
    const Descriptor& descriptor = view.features.descriptors[i];
    for (std::size_t k = 0; k < descriptor.size(); k += 2)
      put(static_cast<std::uint8_t>(descriptor[k] << 4U | descriptor[k + 1]));
    // A point lies on its ray, so its depth is enough. Zero is none.
    put(static_cast<float>(view.features.rays[i].x()), static_cast<float>(view.features.rays[i].y()),
        static_cast<float>(i < view.points.size() ? view.points[i].z() : 0));
  }
  bytes += view.name + view.jpeg;
  put(checksum(bytes));
  return bytes;
}

std::optional<View> decode_view(std::string_view bytes) {
  constexpr std::size_t kFeatureBytes = 64 + 12;
  if (bytes.size() < 4 ||
      checksum(bytes.substr(0, bytes.size() - 4)) != number_at<std::uint32_t>(bytes, bytes.size() - 4))
    return std::nullopt;
  std::size_t at = 0;
  const auto take = [&]<class... Numbers>(Numbers&... numbers) {
    ((numbers = number_at<Numbers>(bytes, std::exchange(at, at + sizeof(Numbers)))), ...);
  };
  View view;
  std::uint8_t kind = 0;
  std::uint8_t has_altitude = 0;
  std::array<std::uint32_t, 3> counts{};
  Quaterniond& q = view.R_enu_cam;
  take(kind, has_altitude, view.position.latitude_deg, view.position.longitude_deg, view.position.altitude_m,
       q.w(), q.x(), q.y(), q.z(), view.position_sigma_m, view.heading_sigma_rad, view.tilt_sigma_rad,
       view.features.focal_px, counts[0], counts[1], counts[2]);
  const Eigen::Array4d sizes(view.position_sigma_m, view.heading_sigma_rad, view.tilt_sigma_rad,
                             view.features.focal_px);
  if (kind > static_cast<int>(View::Kind::kRemote) || !is_valid(view.position) ||
      !is_valid(PoseSample{0, {q}}) || !(sizes > 0 && sizes < 1e6).all() ||
      at + counts[0] * kFeatureBytes + counts[1] + counts[2] + 4 != bytes.size())
    return std::nullopt;
  view.kind = static_cast<View::Kind>(kind);
  view.has_altitude = has_altitude != 0;
  for (std::uint32_t i = 0; i < counts[0]; ++i) {
    Descriptor& descriptor = view.features.descriptors.emplace_back();
    for (std::size_t k = 0; k < descriptor.size(); k += 2, ++at) {
      descriptor[k] = static_cast<std::uint8_t>(bytes[at]) >> 4U;
      descriptor[k + 1] = static_cast<std::uint8_t>(bytes[at]) & 15U;
    }
    Eigen::Vector3f stored;
    take(stored.x(), stored.y(), stored.z());
    if (!stored.allFinite()) return std::nullopt;
    const Vector2d& ray = view.features.rays.emplace_back(stored.x(), stored.y());
    if (view.kind == View::Kind::kSurveyed && view.points.size() == i && stored.z() != 0)
      view.points.emplace_back(Vector3d(ray.homogeneous()) * double{stored.z()});
  }
  view.name = bytes.substr(at, counts[1]);
  view.jpeg = bytes.substr(at + counts[1], counts[2]);
  return view;
}

}  // namespace wayfix
