#include "pipeline/pavement/ruts.hpp"

#include "core/geometry/statistics.hpp"

namespace wayfix {
namespace {

struct RutParameters {
  /// Both wheel tracks lie within this of the camera, and a kerb or a gutter seldom does.
  double half_lane_m = 1.6;
  double straightedge_m = 2;
  /// Heights are averaged over this width, which is far less than a rut's.
  double station_m = 0.1;
  std::size_t fewest_stations = 12;
  /// A matcher's errors follow paint and shadows along the road, so this much of them does not average out.
  double lasting_error_px = 0.1;
  /// A gap is a difference of three noisy heights, and the largest of many.
  double gap_per_noise = 2;
};
constexpr RutParameters kRut;

// Across and up.
std::vector<Vector2d> lane_stations(const RoadPatch& patch, const cv::Mat1b& mask) {
  const std::vector<std::optional<double>> profile = cross_profile(mask, patch.height_m);
  const double camera_m = patch.T_cam0_patch.inverse().translation.x();
  const auto span = static_cast<std::size_t>(std::max(1.0, kRut.station_m / patch.cell_m));
  std::vector<Vector2d> stations;
  for (std::size_t first = 0; first + span <= profile.size(); first += span) {
    const double across_m = static_cast<double>(first) * patch.cell_m;
    double sum = 0;
    for (std::size_t i = first; i < first + span; ++i) sum += profile[i].value_or(NAN);
    if (std::abs(across_m - camera_m) < kRut.half_lane_m)
      stations.emplace_back(across_m, sum / static_cast<double>(span));
  }
  return stations;
}

// The deepest gap under a straightedge that rests on two stations. The outermost may hold the foot of a kerb.
double deepest_gap(const std::vector<Vector2d>& stations) {
  double deepest = 0;
  for (std::size_t a = 1; a + 1 < stations.size(); ++a) {
    for (std::size_t b = a + 2;
         b + 1 < stations.size() && stations[b].x() - stations[a].x() <= kRut.straightedge_m; ++b) {
      const double slope = (stations[b].y() - stations[a].y()) / (stations[b].x() - stations[a].x());
      for (std::size_t i = a + 1; i < b; ++i)
        deepest = std::max(deepest,
                           stations[a].y() + slope * (stations[i].x() - stations[a].x()) - stations[i].y());
    }
  }
  return deepest;
}

// A rut runs through both halves of a patch, and noise does not. Their difference is taken about its own
// line.
std::optional<double> profile_noise_m(const RoadPatch& patch, const cv::Mat1b& is_sound) {
  std::array<std::vector<Vector2d>, 2> halves;
  for (int half = 0; half < 2; ++half) {
    cv::Mat1b mask = is_sound.clone();
    mask.rowRange(half * mask.rows / 2, (half + 1) * mask.rows / 2) = 0;
    halves[half] = lane_stations(patch, mask);
  }
  Matrix3d moments = Matrix3d::Zero();
  for (std::size_t i = 0; i < halves[0].size(); ++i) {
    const Vector3d row(1, halves[0][i].x(), halves[0][i].y() - halves[1][i].y());
    if (row.allFinite()) moments += row * row.transpose();
  }
  if (moments(0, 0) < static_cast<double>(kRut.fewest_stations)) return std::nullopt;
  const Vector2d cross = moments.topRightCorner<2, 1>();
  return std::sqrt(std::max(0.0, moments(2, 2) - cross.dot(moments.topLeftCorner<2, 2>().inverse() * cross)) /
                   moments(0, 0)) /
         2;
}

}  // namespace

std::vector<std::optional<double>> cross_profile(const cv::Mat1b& mask, const cv::Mat1f& values) {
  std::vector<std::optional<double>> profile(values.cols);
  for (int column = 0; column < values.cols; ++column) {
    std::vector<double> own;
    for (int row = 0; row < values.rows; ++row) {
      if (mask(row, column) != 0) own.push_back(values(row, column));
    }
    if (std::ssize(own) > values.rows / 8) profile[column] = median(std::move(own));
  }
  return profile;
}

std::optional<Rut> rut_of(const RoadPatch& patch, const cv::Mat1b& is_sound) {
  const std::optional<double> noise_m = profile_noise_m(patch, is_sound);
  if (!noise_m) return std::nullopt;
  std::vector<Vector2d> stations = lane_stations(patch, is_sound);
  std::erase_if(stations, [](const Vector2d& station) { return std::isnan(station.y()); });
  return Rut{deepest_gap(stations),
             std::hypot(kRut.gap_per_noise * *noise_m,
                        kRut.lasting_error_px * cv::mean(patch.metres_per_px, is_sound)[0])};
}

}  // namespace wayfix
