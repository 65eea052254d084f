#include "pipeline/places/survey.hpp"

#include <map>
#include <numeric>
#include <set>
#include <utility>
#include "io/support/in_parallel.hpp"
#include "pipeline/places/bundle.hpp"

namespace wayfix {
namespace {

// Joins matched features into tracks.
class FeatureSets {
 public:
  explicit FeatureSets(const std::vector<Shot>& shots) {
    for (const Shot& shot : shots) {
      firsts_.push_back(parents_.size());
      parents_.resize(parents_.size() + shot.view.features.rays.size());
    }
    std::iota(parents_.begin(), parents_.end(), 0);
  }

  std::size_t root(std::size_t shot, int feature) {
    std::size_t at = firsts_[shot] + feature;
    while (parents_[at] != at) at = parents_[at] = parents_[parents_[at]];
    return at;
  }
  void join(std::size_t a, std::size_t b) { parents_[a] = b; }

 private:
  std::vector<std::size_t> firsts_;
  std::vector<std::size_t> parents_;
};

std::vector<Bundle::Point> track_points(const std::vector<Shot>& shots, const SurveyPlan& plan) {
  std::vector<std::vector<Match>> matches(plan.pairs.size() + shots.size());
  in_parallel(matches.size(), plan.threads, [&](std::size_t i) {
    if (i < shots.size()) {
      matches[i] = match_features(shots[i].view.features, shots[i].second);
    } else {
      const auto [a, b] = plan.pairs[i - shots.size()];
      matches[i] = match_features(shots[a].view.features, shots[b].view.features);
    }
  });
  FeatureSets sets(shots);
  for (std::size_t i = 0; i < plan.pairs.size(); ++i) {
    for (const Match& match : matches[shots.size() + i])
      sets.join(sets.root(plan.pairs[i].first, match.first), sets.root(plan.pairs[i].second, match.second));
  }
  std::map<std::size_t, Bundle::Point> tracks;
  for (std::size_t i = 0; i < shots.size(); ++i) {
    const ImageFeatures& own = shots[i].view.features;
    for (int k = 0; k < std::ssize(own.rays); ++k)
      tracks[sets.root(i, k)].sights.push_back({i, k, own.rays[k], own.focal_px});
    for (const Match& match : matches[i])
      tracks[sets.root(i, match.first)].sights.push_back(
          {i, match.second, shots[i].second.rays[match.second], shots[i].second.focal_px, plan.T_cam1_cam0});
  }
  std::vector<Bundle::Point> points;
  for (auto& [root, point] : tracks) {
    if (point.sights.size() > 1) points.push_back(std::move(point));
  }
  return points;
}

// The strongest of those with no point follow, since their epipolar lines still hold a pose.
void keep_points(View& view, const std::map<int, Vector3d>& points) {
  // As many as a frame has. A photo's 5,000 would triple the map.
  constexpr std::size_t kMostFeatures = 1500;
  const ImageFeatures all = std::exchange(view.features, {{}, {}, view.features.focal_px});
  const auto keep = [&](int feature) {
    view.features.rays.push_back(all.rays[feature]);
    view.features.descriptors.push_back(all.descriptors[feature]);
  };
  for (const auto& [feature, point] : points) {
    keep(feature);
    view.points.emplace_back(Vector3d(all.rays[feature].homogeneous()) * point.z());
  }
  for (int i = 0; i < std::ssize(all.rays) && view.features.rays.size() < kMostFeatures; ++i) {
    if (!points.contains(i)) keep(i);
  }
}

// Views that stand close together see the same, so each keeps fewer of its features.
void thin_out(View& view, double spacing_m) {
  constexpr double kFeaturesPerMetre = 230;
  keep_first_features(view, static_cast<std::size_t>(kFeaturesPerMetre * std::clamp(spacing_m, 1.0, 100.0)));
}

// The images are decoded in turn, since a video allows no other order, and searched side by side.
std::vector<Shot> read_shots(const std::vector<FrameSource>& cameras, const Calibration& calibration,
                             const PosedFrame* frames, std::size_t count, int threads) {
  std::vector<Shot> shots(count);
  for (std::size_t first = 0; first < count; first += threads) {
    std::vector<std::array<Image, 2>> images(std::min<std::size_t>(threads, count - first));
    for (std::size_t i = 0; i < images.size() * cameras.size(); ++i) {
      const std::size_t camera = i % cameras.size();
      Image& image = images[i / cameras.size()][camera];
      try {
        const auto own = cameras[camera].frame_at(
            cameras[0].frames[frames[first + i / cameras.size()].first].timestamp_ns);
        if (own) cameras[camera].read(*own, image);
      } catch (const InputError&) {
        image = {};
      }
    }
    in_parallel(images.size(), threads, [&](std::size_t i) {
      Shot& shot = shots[first + i];
      shot.view = frames[first + i].second;
      for (std::size_t camera = 0; camera < cameras.size(); ++camera) {
        if (images[i][camera].width == calibration.cameras[camera].width &&
            images[i][camera].height == calibration.cameras[camera].height)
          (camera == 0 ? shot.view.features : shot.second) =
              find_features(images[i][camera].view(), calibration.cameras[camera]);
      }
    });
  }
  return shots;
}

}  // namespace

void survey(std::vector<Shot>& shots, const SurveyPlan& plan) {
  constexpr double kLeastAngle = 0.6 * kDegree;
  constexpr double kRoughPx = 15;
  constexpr double kTolerancePx = 2.5;
  // How far a drive's poses are off from their neighbours; errors that they share do not matter here.
  constexpr double kLocalSigmaM = 0.08;
  constexpr double kLocalSigmaRad = 0.3 * kDegree;
  Bundle bundle{{}, track_points(shots, plan)};
  for (const Shot& shot : shots) {
    const Pose pose{shot.view.R_enu_cam, enu_offset(shots[0].view.position, shot.view.position)};
    bundle.stations.push_back(
        {pose, Bundle::Prior{pose, Vector3d::Constant(kLocalSigmaM), Vector3d::Constant(kLocalSigmaRad)}});
  }
  if (plan.adjusts && bundle.triangulate_all(2 * kLeastAngle, kRoughPx) > 0)
    bundle.adjust(Bundle::Loss::kCauchy, 10);
  bundle.triangulate_all(kLeastAngle, kTolerancePx);

  std::vector<std::map<int, Vector3d>> points(shots.size());
  for (const Bundle::Point& point : bundle.points) {
    if (!point.at) continue;
    const Vector3d& at = *point.at;
    for (const Bundle::Sight& sight : point.sights) {
      if (!sight.T_cam_station)
        points[sight.station][sight.feature] = bundle.stations[sight.station].T_world_cam.inverse() * at;
    }
  }
  for (std::size_t i = 0; i < shots.size(); ++i) {
    for (const auto& [feature, point] : shots[i].known) points[i][feature] = point;
    shots[i].view.R_enu_cam = bundle.stations[i].T_world_cam.rotation;
    keep_points(shots[i].view, points[i]);
  }
}

void survey_drive(const std::vector<FrameSource>& cameras, const Calibration& calibration,
                  const std::vector<PosedFrame>& frames, bool adjusts, int threads,
                  const std::function<void(std::size_t, View)>& take) {
  constexpr std::size_t kStretch = 40;
  constexpr std::size_t kMargin = 2;
  std::vector<Shot> carried;
  for (std::size_t first = 0; first < frames.size(); first += kStretch) {
    const std::size_t begin = first - std::min(first, kMargin);
    const std::size_t end = std::min(frames.size(), first + kStretch + kMargin);
    std::vector<Shot> shots = std::move(carried);
    for (Shot& shot : read_shots(cameras, calibration, frames.data() + begin + shots.size(),
                                 end - begin - shots.size(), threads))
      shots.push_back(std::move(shot));
    carried.assign(shots.begin() + static_cast<std::ptrdiff_t>(
                                       std::min(shots.size(), first + kStretch - kMargin - begin)),
                   shots.end());
    SurveyPlan plan{{}, calibration.T_cam1_cam0, adjusts, threads};
    for (std::size_t i = 0; i < shots.size(); ++i) {
      for (std::size_t k = i + 1; k <= i + kMargin && k < shots.size(); ++k) plan.pairs.emplace_back(i, k);
    }
    survey(shots, plan);
    for (std::size_t i = first; i < std::min(frames.size(), first + kStretch); ++i) {
      View& view = shots[i - begin].view;
      if (frames.size() > 1)
        thin_out(view, enu_offset(frames[i == 0 ? 1 : i - 1].second.position, view.position).norm());
      take(i, std::move(view));
    }
  }
}

}  // namespace wayfix
