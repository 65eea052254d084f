#include "io/tracks/track_points.hpp"

#include <fmt/format.h>
#include <algorithm>
#include "core/geometry/earth.hpp"
#include "core/localizer/validation.hpp"
#include "io/support/fix_quality.hpp"
#include "io/support/text.hpp"
#include "io/support/time_order.hpp"

namespace wayfix {
namespace {

// As if driven at an even pace. The points are put so far apart that only their order counts.
void make_up_times(std::vector<GnssFix>& fixes) {
  constexpr double kPaceMps = 15;
  constexpr double kLeastIntervalS = 4;
  constexpr double kLongestIntervalS = 1000;
  for (std::size_t i = 0; i < fixes.size(); ++i) {
    fixes[i].speed_m_s = fixes[i].bearing_deg = std::nullopt;
    if (i == 0) continue;
    const double distance_m = enu_offset(fixes[i - 1].position, fixes[i].position).head<2>().norm();
    fixes[i].timestamp_ns =
        fixes[i - 1].timestamp_ns +
        to_nanoseconds(std::clamp(std::ceil(distance_m / kPaceMps), kLeastIntervalS, kLongestIntervalS));
  }
}

}  // namespace

std::optional<std::int64_t> stated_time(std::string_view text) {
  const std::optional<std::int64_t> time_ns = parse_date_time(text);
  if (!time_ns && !text.empty()) throw std::invalid_argument(excerpt(text) + " is not an ISO 8601 time");
  return time_ns;
}

double stated_number(std::string_view text, const char* what) {
  const std::optional<double> value = parse_number(text);
  if (!value) throw std::invalid_argument(fmt::format("the point's {} is not a number", what));
  return *value;
}

void TrackPoints::add(std::ptrdiff_t offset, const std::function<std::optional<StatedPoint>()>& read) {
  bad_.attempt([&] {
    try {
      std::optional<StatedPoint> point = read();
      if (point) point->fix.timestamp_ns = point->time_ns.value_or(0);
      if (point && !is_valid(point->fix))
        throw std::invalid_argument(
            "a value of the point is out of range; latitude and longitude may be swapped");
      const bool has_fix = point && !is_no_fix(point->fix.position);
      if (has_fix) points_.push_back(*point);
      unfixed_ += has_fix ? 0 : 1;
    } catch (const std::invalid_argument& error) {
      // Only the first is named, and finding a line takes a pass over the text.
      throw InputError(file_, bad_.has_any() || text_.empty() ? 0 : line_at(text_, offset), error.what(),
                       "Correct the point or remove it");
    }
  });
}

bool TrackPoints::is_timed() const {
  if (points_.size() == 1) return points_[0].time_ns.has_value();
  return std::any_of(points_.begin(), points_.end(),
                     [&](const StatedPoint& point) { return point.time_ns != points_[0].time_ns; });
}

std::vector<GnssFix> TrackPoints::finish(Warnings& warnings) const {
  bad_.settle(warnings);
  const bool makes_up_times = points_.size() > 1 && !is_timed();
  std::vector<GnssFix> fixes;
  for (const StatedPoint& point : points_) {
    if (point.time_ns || makes_up_times) fixes.push_back(point.fix);
  }
  if (fixes.empty()) {
    throw InputError(file_, 0,
                     !points_.empty() ? "the points have no times"
                     : unfixed_ > 0   ? "no point has a fix"
                                      : "there is no track point",
                     "Export a track or a route");
  }
  warnings.note_count(file_, unfixed_ + points_.size() - fixes.size(),
                      "points without a time or a fix were left out");
  if (makes_up_times) {
    make_up_times(fixes);
    warnings.push_back(file_.string() +
                       ": the points have no times of their own, so they are taken in their order. The times "
                       "and speeds in the outputs are made up.");
  }
  put_in_order(fixes, file_, warnings);
  return fixes;
}

}  // namespace wayfix
