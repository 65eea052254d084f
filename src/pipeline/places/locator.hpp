#pragma once

#include <list>
#include <memory>
#include "pipeline/places/place_map.hpp"
#include "pipeline/places/rough_views.hpp"

namespace wayfix {

/// A photo, along a heading, of a panorama that only its service may keep. Empty where it cannot be had.
using RemoteViews = std::function<std::optional<View>(const View& remote, double heading_rad)>;

/// Finds where images were taken, one after another: retrieval, matching, and PnP or a local bundle
/// adjustment.
class Locator {
 public:
  /// `detail` is that of the queries.
  Locator(const PlaceMap& map, RoughPoses poses, RemoteViews remote = {}, Detail detail = Detail::kFrame)
      : map_(map), poses_(poses), remote_(std::move(remote)), detail_(detail) {}

  /// `course_rad` is the direction of travel, if it is known.
  std::optional<PoseFix> locate(std::int64_t timestamp_ns, const ImageFeatures& query,
                                const std::optional<PlaceHint>& hint,
                                std::optional<double> course_rad = std::nullopt);

  /// Whether the last fix came from rough views, which cost more and bear less repeating.
  [[nodiscard]] bool was_rough() const { return was_rough_; }

 private:
  using SharedView = std::shared_ptr<const View>;

  /// With `heading_rad`, a panorama is turned into a photo along it. Null if that cannot be had.
  SharedView load(std::int64_t id, std::optional<double> heading_rad);
  Located around(const ImageFeatures& query, const Geodetic& place, double heading_rad,
                 const std::optional<PlaceHint>& hint);
  std::optional<PoseFix> by_appearance(const ImageFeatures& query, const std::optional<PlaceHint>& hint);

  const PlaceMap& map_;
  RoughPoses poses_;
  RemoteViews remote_;
  Detail detail_;
  /// The latest first, by id and heading.
  std::list<std::pair<std::pair<std::int64_t, int>, SharedView>> cache_;
  std::optional<PoseFix> last_;
  std::optional<double> last_course_rad_;
  bool was_rough_ = false;
};

}  // namespace wayfix
