#include "pipeline/pavement/inspection.hpp"

#include <array>
#include <utility>
#include "core/geometry/statistics.hpp"
#include "io/support/in_parallel.hpp"

namespace wayfix {
namespace {

using StereoImages = std::array<Image, 2>;

// Empty if either cannot be used.
std::optional<StereoImages> read_pair(const Recording& recording, std::size_t index) {
  StereoImages images{Image::for_colour(), Image()};
  const std::optional<std::size_t> partner =
      recording.cameras[1].frame_at(recording.cameras[0].frames[index].timestamp_ns);
  if (!partner) return std::nullopt;
  try {
    recording.cameras[0].read(index, images[0]);
    recording.cameras[1].read(*partner, images[1]);
  } catch (const InputError&) {
    return std::nullopt;
  }
  for (int i = 0; i < 2; ++i) {
    if (images[i].width != recording.calibration.cameras[i].width ||
        images[i].height != recording.calibration.cameras[i].height)
      return std::nullopt;
  }
  return images;
}

// From the first pair that shows a road.
std::optional<RoadDisparity> first_road(const Recording& recording, const Rectifier& rectifier) {
  constexpr std::size_t kTries = 30;
  const std::size_t count = recording.cameras[0].frames.size();
  for (std::size_t i = 0; i < count; i += 1 + count / kTries) {
    const std::optional<StereoImages> images = read_pair(recording, i);
    if (auto road = images ? road_disparity(rectifier.rectify((*images)[0], (*images)[1]), rectifier.rig())
                           : std::nullopt)
      return road;
  }
  return std::nullopt;
}

struct Station {
  std::size_t frame = 0;
  Pose T_world_cam0;
  std::optional<Vector3d> ahead;
  double driven_m = 0;
};

// On the Earth the fused track places the frames. Else the odometry does, levelled by the first road.
std::vector<Station> place_frames(const Recording& recording, const Hindsight& hindsight,
                                  const Vector3d& up_cam0, SurfaceFrame& frame) {
  const Pose T_body_cam = hindsight.calibration.T_cam0_imu.value_or(Pose()).inverse();
  const auto is_placed = [](const Estimate& row) { return row.position && row.status != Status::kSearching; };
  const auto first = std::find_if(hindsight.smoothed.begin(), hindsight.smoothed.end(), is_placed);
  std::vector<PoseSample> poses;
  if (first != hindsight.smoothed.end()) frame = SurfaceFrame(first->position.value_or(Geodetic()));
  for (auto row = first; row != hindsight.smoothed.end(); ++row) {
    if (is_placed(*row))
      poses.push_back({row->timestamp_ns,
                       frame.pose_of(row->position.value_or(Geodetic()), row->R_enu_body) * T_body_cam});
  }
  if (poses.empty() && !hindsight.odometry.empty()) {
    const Pose T_world_odometry = Pose{frame_from(Vector3d::UnitX(), up_cam0).conjugate()} *
                                  (hindsight.odometry[0].T_world_body * T_body_cam).inverse();
    for (const PoseSample& pose : hindsight.odometry)
      poses.push_back({pose.timestamp_ns, T_world_odometry * pose.T_world_body * T_body_cam});
  }
  std::vector<Station> stations;
  for (const auto& [time_ns, pose] : poses) {
    if (const auto index = recording.cameras[0].frame_at(time_ns - recording.calibration.time_shift_ns))
      stations.push_back({*index, pose});
  }
  return stations;
}

// So far apart that each point of the road is in about five pairs.
std::vector<Station> spread_out(const std::vector<Station>& all, double patch_length_m) {
  std::vector<Station> stations;
  for (const Station& station : all) {
    const Vector3d step =
        stations.empty()
            ? Vector3d::Zero()
            : Vector3d(station.T_world_cam0.translation - stations.back().T_world_cam0.translation);
    if (!stations.empty() && step.norm() < patch_length_m / 7) continue;
    const double driven_m = stations.empty() ? 0 : stations.back().driven_m + step.norm();
    stations.push_back({station.frame, station.T_world_cam0,
                        station.T_world_cam0.rotation.conjugate() * step.normalized(), driven_m});
  }
  if (!stations.empty()) stations[0].ahead = stations.size() > 1 ? stations[1].ahead : std::nullopt;
  return stations;
}

struct Measured {
  RoadPatch patch;
  Relief relief;
};

class Inspector {
 public:
  Inspector(const Recording& recording, bool are_stills, std::size_t pairs, Inspection& inspection)
      : recording_(recording),
        are_stills_(are_stills),
        pairs_(pairs),
        inspection_(inspection),
        damage_(are_stills) {}

  void add(const Station& station, const std::optional<Measured>& measured) {
    constexpr double kSteepestCosine = 0.9;
    constexpr double kBetweenStillsM = 0.1;
    constexpr std::size_t kSamples = 6;
    const Pose T_world_patch =
        are_stills_ ? Pose{Quaterniond::Identity(), {stills_east_m_, 0, 0}}
                    : station.T_world_cam0 * (measured ? measured->patch.T_cam0_patch : Pose());
    ++inspection_.pairs;
    // The back of a van is a plane too.
    if (!measured || (T_world_patch.rotation * Vector3d::UnitZ()).z() < kSteepestCosine) {
      ++inspection_.failed_pairs;
      return;
    }
    const auto& [patch, relief] = *measured;
    stills_east_m_ += patch.is_road.cols * patch.cell_m + kBetweenStillsM;
    inspection_.surface->add(patch, T_world_patch);
    damage_.add(recording_.cameras[0].frames[station.frame].timestamp_ns, patch, relief, T_world_patch);
    limits_m_.push_back(relief.finest_limit_m);
    if (inspection_.samples.size() * pairs_ < kSamples * inspection_.pairs)
      inspection_.samples.push_back(picture_of(patch, relief, {{}, patch.is_road.size()}, 640));
    if (are_stills_) return;
    const double from_m = kSectionM * std::floor(station.driven_m / kSectionM);
    if (inspection_.sections.empty() || inspection_.sections.back().from_m != from_m) {
      close_section();
      inspection_.sections.push_back(
          {from_m, inspection_.frame.place_of(
                       T_world_patch * patch.point_at(patch.is_road.cols / 2.0, patch.is_road.rows / 2.0))});
    }
    if (relief.rut) {
      ruts_m_.push_back(relief.rut->depth_m);
      rut_sigmas_m_.push_back(relief.rut->sigma_m);
    }
    roughness_m_.push_back(relief.roughness_m);
  }

  void finish() {
    close_section();
    if (!limits_m_.empty()) inspection_.limit_m = median(limits_m_);
    inspection_.damage = damage_.finish();
    std::erase_if(inspection_.damage,
                  [&](const Damage& damage) { return damage.depth_m < inspection_.limit_m; });
    for (Damage& damage : inspection_.damage)
      damage.position =
          are_stills_ ? fix_near(damage.timestamp_ns) : inspection_.frame.place_of(damage.centre);
  }

 private:
  static constexpr double kSectionM = 10;

  void close_section() {
    // Road owners grade ruts in steps of about 10 mm, which a larger sigma cannot tell apart.
    constexpr double kLargestRutSigmaM = 0.005;
    if (roughness_m_.empty()) return;
    if (2 * ruts_m_.size() > roughness_m_.size() && median(rut_sigmas_m_) < kLargestRutSigmaM)
      inspection_.sections.back().rut = {median(ruts_m_), median(rut_sigmas_m_)};
    ruts_m_.clear();
    rut_sigmas_m_.clear();
    inspection_.sections.back().roughness_m = median(std::exchange(roughness_m_, {}));
  }

  [[nodiscard]] std::optional<Geodetic> fix_near(std::int64_t time_ns) const {
    constexpr std::int64_t kSameMomentNs = 1'000'000'000;
    const auto fix = std::find_if(recording_.gnss.begin(), recording_.gnss.end(), [&](const GnssFix& one) {
      return std::abs(one.timestamp_ns - time_ns) <= kSameMomentNs;
    });
    return fix == recording_.gnss.end() ? std::nullopt : std::optional(fix->position);
  }

  const Recording& recording_;
  bool are_stills_;
  std::size_t pairs_;
  Inspection& inspection_;
  DamageList damage_;
  double stills_east_m_ = 0;
  std::vector<double> limits_m_;
  std::vector<double> ruts_m_;
  std::vector<double> rut_sigmas_m_;
  std::vector<double> roughness_m_;
};

// A GeoTIFF has an index over its whole rectangle, which a long drive would fill memory with.
double mosaic_cell(double cell_m, const std::vector<Station>& stations) {
  constexpr double kMostTiles = 1e6;
  Eigen::AlignedBox2d box(Vector2d::Zero());
  for (const Station& station : stations) box.extend(station.T_world_cam0.translation.head<2>());
  while (box.volume() > kMostTiles * square(cell_m * Mosaic::kTile)) cell_m *= 2;
  return cell_m;
}

[[noreturn]] void no_road(const Recording& recording) {
  throw InputError(recording.cameras[0].location, 0, "no pair shows a road",
                   "Point the cameras so that it fills the bottom of the picture, and check the baseline");
}

}  // namespace

void check_stereo_rig(const Recording& recording) {
  constexpr std::size_t kTries = 5;
  if (recording.cameras.size() < 2) {
    throw InputError(recording.name, 0,
                     recording.cameras.empty()
                         ? "there is no camera in use"
                         : "there is one camera, or a second without a baseline, and depth needs two",
                     "Give a stereo rig's cam0 and cam1, and a calibration with T_cn_cnm1");
  }
  const Rectifier rectifier(recording.calibration);
  const std::size_t count = recording.cameras[0].frames.size();
  std::string trouble = "no frames of the two cameras were taken within 10 ms of each other";
  for (std::size_t i = 0; i < count && !trouble.empty(); i += 1 + count / kTries) {
    if (const auto images = read_pair(recording, i))
      trouble = misalignment_of(rectifier.rectify((*images)[0], (*images)[1]), rectifier.rig());
  }
  if (!trouble.empty())
    throw InputError(recording.cameras[1].location, 0, "the pairs do not line up: " + trouble,
                     "Calibrate the rig again, and check that its cameras are triggered together");
}

bool looks_down(const Recording& recording) {
  const Rectifier rectifier(recording.calibration);
  const std::optional<RoadDisparity> road = first_road(recording, rectifier);
  return road && normal_over_height(road->plane, rectifier.rig()).normalized().z() < -0.9;
}

Inspection inspect_pavement(const Recording& recording, const Hindsight* hindsight, int threads,
                            const std::function<bool(double)>& go_on) {
  const Rectifier rectifier(recording.calibration);
  const RectifiedRig& rig = rectifier.rig();
  const std::optional<RoadDisparity> road = first_road(recording, rectifier);
  if (!road) no_road(recording);
  const double cell_m = cell_size_for(*road, rig);
  Inspection inspection;
  std::vector<Station> stations;
  if (hindsight == nullptr) {
    for (std::size_t i = 0; i < recording.cameras[0].frames.size(); ++i) stations.push_back({i});
  } else {
    const RoadPatch patch =
        road_patch({cv::Mat3b::zeros(road->disparity.size())}, *road, rig, cell_m, std::nullopt);
    stations = spread_out(place_frames(recording, *hindsight, patch.T_cam0_patch.rotation * Vector3d::UnitZ(),
                                       inspection.frame),
                          patch.is_road.rows * cell_m);
  }
  inspection.surface = std::make_unique<Mosaic>(mosaic_cell(cell_m, stations));

  Inspector inspector(recording, hindsight == nullptr, stations.size(), inspection);
  for (std::size_t first = 0;
       first < stations.size() && go_on(static_cast<double>(first) / static_cast<double>(stations.size()));
       first += threads) {
    std::vector<std::optional<StereoImages>> images;
    for (std::size_t i = first; i < std::min(stations.size(), first + threads); ++i)
      images.push_back(read_pair(recording, stations[i].frame));
    std::vector<std::optional<Measured>> measured(images.size());
    in_parallel(images.size(), threads, [&](std::size_t i) {
      if (!images[i]) return;
      const RectifiedPair pair = rectifier.rectify((*images[i])[0], (*images[i])[1]);
      const std::optional<RoadDisparity> own = road_disparity(pair, rig);
      if (!own) return;
      RoadPatch patch = road_patch(pair, *own, rig, cell_m, stations[first + i].ahead);
      if (std::optional<Relief> relief = relief_of(patch, stations[first + i].ahead.has_value()))
        measured[i] = {std::move(patch), std::move(*relief)};
    });
    for (std::size_t i = 0; i < measured.size(); ++i) inspector.add(stations[first + i], measured[i]);
  }
  inspector.finish();
  if (inspection.surface->tiles().empty()) no_road(recording);
  return inspection;
}

}  // namespace wayfix
