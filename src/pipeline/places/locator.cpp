#include "pipeline/places/locator.hpp"

#include <algorithm>
#include <set>
#include "io/video/image_file.hpp"
#include "pipeline/places/panorama.hpp"

namespace wayfix {
namespace {

constexpr double kFarthestViewM = 30;
// Real panoramas are up to 20 m apart, and the last of a street needs the two beside it.
constexpr double kFarthestRoughM = 50;

bool is_supported(const Resection& pose, std::size_t pairs) {
  constexpr std::size_t kFewestInliers = 18;
  constexpr std::size_t kFewestCells = 6;
  constexpr double kLoosestM = 0.5;
  return pose.inliers.size() >= kFewestInliers && 3 * pose.inliers.size() >= pairs &&
         pose.spread >= kFewestCells && pose.covariance.trace() < square(kLoosestM) &&
         pose.T_world_cam.translation.norm() < kFarthestViewM;
}

// A view's points share errors of depth, which move a camera the more the farther it is from the view.
PoseFix fix_at_view(const View& view, const Resection& pose) {
  constexpr double kSurveySigmaM = 0.05;
  constexpr double kErrorPerMetre = 0.012;
  constexpr double kAttitudeSigmaRad = 0.6 * kDegree;
  const Vector3d offset = view.R_enu_cam * pose.T_world_cam.translation;
  const Matrix3d rotation = view.R_enu_cam.toRotationMatrix();
  return {0,
          moved(view.position, offset),
          view.R_enu_cam * pose.T_world_cam.rotation,
          2 * rotation * pose.covariance * rotation.transpose() +
              (square(kSurveySigmaM) + square(kErrorPerMetre * offset.norm())) * Matrix3d::Identity(),
          std::hypot(kAttitudeSigmaRad, view.tilt_sigma_rad),
          view.position_sigma_m};
}

// Where no view has enough points in common with the query, several together may.
std::optional<PoseFix> fix_from_all(const ImageFeatures& query, const std::vector<const View*>& views) {
  std::vector<PointRay> pairs;
  std::set<int> taken;
  for (const View* view : views) {
    const Pose T_first_view = Pose{views[0]->R_enu_cam}.inverse() *
                              Pose{view->R_enu_cam, enu_offset(views[0]->position, view->position)};
    for (const Match& match : match_features(query, view->features)) {
      if (taken.insert(match.first).second)
        pairs.push_back({T_first_view * view->points[match.second], query.rays[match.first]});
    }
  }
  const std::optional<Resection> pose = resect(pairs, 1 / query.focal_px);
  return pose && is_supported(*pose, pairs.size()) ? std::optional(fix_at_view(*views[0], *pose))
                                                   : std::nullopt;
}

// The weighted mean of the first two views that agree.
std::optional<PoseFix> fix_from_surveyed(const ImageFeatures& query, const std::vector<const View*>& views) {
  constexpr double kAgreementM = 1.5;
  std::optional<PoseFix> best;
  for (const View* view : views) {
    const std::optional<ViewMatch> match = match_to_view(query, *view);
    if (!match) continue;
    const PoseFix fix = fix_at_view(*view, match->pose);
    if (!best) {
      best = fix;
      continue;
    }
    const Vector3d gap = enu_offset(best->position, fix.position);
    const double share =
        best->covariance_m2.trace() / (best->covariance_m2.trace() + fix.covariance_m2.trace());
    if (gap.norm() > kAgreementM) return share > 0.5 ? fix : best;
    best->position = moved(best->position, share * gap);
    best->R_enu_cam = best->R_enu_cam.slerp(share, fix.R_enu_cam);
    if (share > 0.5) best->covariance_m2 = fix.covariance_m2;
    return best;
  }
  return best || views.size() < 2 ? best : fix_from_all(query, views);
}

}  // namespace

std::optional<ViewMatch> match_to_view(const ImageFeatures& query, const View& view) {
  const std::vector<Match> matches = match_features(query, view.features);
  std::vector<PointRay> pairs;
  pairs.reserve(matches.size());
  for (const Match& match : matches) pairs.push_back({view.points[match.second], query.rays[match.first]});
  std::optional<Resection> pose = resect(pairs, 1 / query.focal_px);
  if (!pose || !is_supported(*pose, pairs.size())) return std::nullopt;
  ViewMatch found{std::move(*pose)};
  for (const std::size_t i : found.pose.inliers) found.inliers.push_back(matches[i]);
  return found;
}

Locator::SharedView Locator::load(std::int64_t id, std::optional<double> heading_rad) {
  constexpr std::size_t kCached = 48;
  constexpr int kSides = 12;
  const int side =
      heading_rad
          ? static_cast<int>(std::lround(wrap_angle(*heading_rad) / (2 * kPi) * kSides) + kSides) % kSides
          : -1;
  const auto cached = std::find_if(cache_.begin(), cache_.end(),
                                   [&](const auto& entry) { return entry.first == std::pair(id, side); });
  if (cached != cache_.end()) {
    cache_.splice(cache_.begin(), cache_, cached);
    return cached->second;
  }
  SharedView view = heading_rad ? load(id, std::nullopt) : std::make_shared<View>(map_.view(id));
  if (heading_rad && view->kind == View::Kind::kPanorama) {
    Image pixels;
    decode_image(view->jpeg, view->name, pixels);
    view = std::make_shared<View>(side_of(*view, pixels, 2 * kPi * side / kSides, detail_));
  } else if (heading_rad && view->kind == View::Kind::kRemote) {
    std::optional<View> photo = remote_ ? remote_(*view, 2 * kPi * side / kSides) : std::nullopt;
    view = photo ? std::make_shared<View>(std::move(*photo)) : nullptr;
  }
  cache_.emplace_front(std::pair(id, side), view);
  if (cache_.size() > kCached) cache_.pop_back();
  return view;
}

Located Locator::around(const ImageFeatures& query, const Geodetic& place, double heading_rad,
                        const std::optional<PlaceHint>& hint) {
  constexpr std::size_t kSurveyed = 3;
  constexpr std::size_t kRough = 4;
  constexpr std::size_t kMostLookedAt = 24;
  constexpr double kSameWayRad = 50 * kDegree;
  std::vector<SharedView> held;
  std::vector<const View*> surveyed;
  std::vector<std::int64_t> rough;
  for (const PlaceMap::Hit& hit : map_.near(place, kFarthestRoughM)) {
    const View& view = *held.emplace_back(load(hit.id, std::nullopt));
    const bool looks_one_way = view.kind == View::Kind::kSurveyed || view.kind == View::Kind::kPhoto;
    if (!looks_one_way || std::abs(wrap_angle(heading_of(view.R_enu_cam) - heading_rad)) <
                              kSameWayRad + view.heading_sigma_rad) {
      if (view.kind == View::Kind::kSurveyed && hit.score < kFarthestViewM) surveyed.push_back(&view);
      if (view.kind != View::Kind::kSurveyed && rough.size() < kRough) rough.push_back(hit.id);
    }
    if (surveyed.size() == kSurveyed || held.size() == kMostLookedAt) break;
  }
  was_rough_ = false;
  if (std::optional<PoseFix> fix = fix_from_surveyed(query, surveyed)) return {fix};
  std::vector<const View*> photos;
  for (const std::int64_t id : rough) {
    if (held.emplace_back(load(id, heading_rad))) photos.push_back(held.back().get());
  }
  was_rough_ = !photos.empty();
  return locate_among(query, photos, poses_, hint);
}

std::optional<PoseFix> Locator::by_appearance(const ImageFeatures& query,
                                              const std::optional<PlaceHint>& hint) {
  constexpr std::size_t kCandidates = 4;
  constexpr double kWidestHintM = 2000;
  const bool is_narrowed = hint && hint->radius_m < kWidestHintM;
  std::set<std::int64_t> nearby;
  if (is_narrowed) {
    for (const PlaceMap::Hit& hit : map_.near(hint->position, 1.5 * hint->radius_m + 2 * kFarthestViewM))
      nearby.insert(hit.id);
  }
  const std::vector<PlaceMap::Hit> hits =
      map_.alike(query, kCandidates, [&](std::int64_t id) { return !is_narrowed || nearby.contains(id); });
  std::vector<SharedView> held;
  std::vector<const View*> surveyed;
  for (const PlaceMap::Hit& hit : hits) {
    const View& view = *held.emplace_back(load(hit.id, std::nullopt));
    if (view.kind == View::Kind::kSurveyed) surveyed.push_back(&view);
  }
  was_rough_ = false;
  if (hits.empty() || held[0]->kind == View::Kind::kSurveyed) return fix_from_surveyed(query, surveyed);
  // The index knows a panorama by four sides, and the likeliest of a repeating street may be the wrong one.
  Located best;
  for (std::size_t i = 0; i < std::min(hits.size(), hint ? 1 : kCandidates) && !best.is_settled(); ++i) {
    Located found = around(query, held[i]->position, hits[i].heading_rad, hint);
    // The view that matched best tells better than the index where to look, and which way.
    if (!found.is_settled() && found.best_view && !hint) {
      const Located again = around(query, found.best_view->position, found.best_view->heading_rad, hint);
      if (again.beats(found)) found = again;
    }
    if (found.beats(best)) best = found;
  }
  return best.fix;
}

std::optional<PoseFix> Locator::locate(std::int64_t timestamp_ns, const ImageFeatures& query,
                                       const std::optional<PlaceHint>& hint,
                                       std::optional<double> course_rad) {
  constexpr double kFreshS = 2.5;
  constexpr double kNarrowM = 20;
  const bool follows = last_ && to_seconds(timestamp_ns - last_->timestamp_ns) < kFreshS;
  if (follows) course_rad = heading_of(last_->R_enu_cam);
  std::optional<PoseFix> fix;
  const bool knows_where = hint && hint->radius_m < kNarrowM && course_rad;
  if (knows_where) fix = around(query, hint->position, *course_rad, hint).fix;
  if (!fix && !(knows_where && follows && was_rough_)) fix = by_appearance(query, hint);
  if (!fix) return std::nullopt;
  fix->timestamp_ns = timestamp_ns;
  if (was_rough_) {
    // The same few views serve the fixes of a whole stretch, and their errors must not count anew each time.
    constexpr double kSharedStretchM = 25;
    const double moved_m =
        follows ? enu_offset(last_.value().position, fix->position).norm() : kSharedStretchM;
    const double repeats = std::clamp(kSharedStretchM / moved_m, 1.0, 25.0);
    fix->covariance_m2 *= repeats;
    fix->attitude_sigma_rad *= std::sqrt(repeats);
  }
  last_ = fix;
  return fix;
}

}  // namespace wayfix
