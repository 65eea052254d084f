#include "pipeline/places/locator.hpp"

#include <algorithm>
#include <set>
#include "io/video/image_file.hpp"
#include "pipeline/places/panorama.hpp"
#include "pipeline/places/surveyed_views.hpp"

namespace wayfix {
namespace {

// Real panoramas are up to 20 m apart, and the last of a street needs the two beside it.
constexpr double kFarthestRoughM = 50;

}  // namespace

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
  constexpr std::size_t kMostSurveyed = 3;
  constexpr std::size_t kMostRough = 4;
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
      if (view.kind != View::Kind::kSurveyed && rough.size() < kMostRough) rough.push_back(hit.id);
    }
    if (surveyed.size() == kMostSurveyed || held.size() == kMostLookedAt) break;
  }
  was_rough_ = false;
  if (Located found = locate_among_surveyed(query, surveyed); found.fix) return found;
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
  if (hits.empty() || held[0]->kind == View::Kind::kSurveyed) {
    const Located found = locate_among_surveyed(query, surveyed);
    // The index may have missed the neighbours of the view that matched best.
    return found.best_view ? around(query, found.best_view->position, found.best_view->heading_rad, hint).fix
                           : found.fix;
  }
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
  // The camera may look another way than the vehicle drives, but it turns with it.
  std::optional<double> heading_rad = course_rad;
  if (follows)
    heading_rad =
        heading_of(last_->R_enu_cam) + (course_rad && last_course_rad_ ? *course_rad - *last_course_rad_ : 0);
  std::optional<PoseFix> fix;
  const bool knows_where = hint && hint->radius_m < kNarrowM && heading_rad;
  if (knows_where) fix = around(query, hint->position, *heading_rad, hint).fix;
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
  last_course_rad_ = course_rad;
  return fix;
}

}  // namespace wayfix
