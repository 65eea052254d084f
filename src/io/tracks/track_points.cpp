#include "io/tracks/track_points.hpp"

#include <fmt/format.h>
#include <algorithm>
#include "core/geometry/earth.hpp"
#include "core/localizer/validation.hpp"
#include "io/support/fix_quality.hpp"
#include "io/support/text.hpp"
#include "io/support/time_order.hpp"
#include "io/support/written_time.hpp"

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
  if (const std::optional<std::int64_t> time_ns = parse_date_time(text); time_ns || text.empty())
    return time_ns;
  if (const std::optional<WrittenTime> time = parse_written_time(text)) return time->time_ns;
  throw std::invalid_argument(excerpt(text) + " is not an ISO 8601 time");
}

void spread_coarse_times(std::vector<GnssFix>& fixes, const Path& file, Warnings& warnings) {
  // Two to a second may be one fix from each of a phone's providers.
  constexpr std::size_t kFewestSharing = 3;
  const auto are_multiples = [&](std::int64_t unit_ns) {
    return std::ranges::all_of(fixes, [&](const GnssFix& fix) { return fix.timestamp_ns % unit_ns == 0; });
  };
  if (!are_multiples(to_nanoseconds(1)) || !std::ranges::is_sorted(fixes, {}, &GnssFix::timestamp_ns)) return;
  const bool are_minutes = are_multiples(to_nanoseconds(60));
  const std::int64_t unit_ns = to_nanoseconds(are_minutes ? 60 : 1);
  std::vector<std::int64_t> counts;
  std::size_t moves = 0;
  for (std::size_t i = 0; i < fixes.size(); ++i) {
    if (i == 0 || fixes[i].timestamp_ns != fixes[i - 1].timestamp_ns) counts.push_back(0);
    if (++counts.back() > 1 && enu_offset(fixes[i - 1].position, fixes[i].position).norm() > 0) ++moves;
  }
  if (moves == 0 || moves < counts.size() * (are_minutes ? 0.5 : kFewestSharing - 1.5)) return;
  auto fix = fixes.begin();
  for (std::size_t i = 0; i < counts.size(); ++i) {
    // The first unit and the last are filled only in part, at the rate of their neighbour.
    const std::int64_t slots = i > 0 && i + 1 < counts.size()
                                   ? counts[i]
                                   : std::max(counts[i], counts[counts.size() == 1 ? 0
                                                                : i == 0           ? 1
                                                                                   : i - 1]);
    for (std::int64_t k = 0; k < counts[i]; ++k)
      (fix++)->timestamp_ns += unit_ns * (k + (i == 0 ? slots - counts[i] : 0)) / slots;
  }
  warnings.push_back(
      fmt::format("{}: the times are cut to whole {}, so the fixes that share one are spread evenly over it, "
                  "in their order.",
                  file.string(), are_minutes ? "minutes" : "seconds"));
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
                      "[point|points] without a time or a fix [was|were] left out");
  if (makes_up_times) {
    make_up_times(fixes);
    warnings.push_back(file_.string() +
                       ": the points have no times of their own, so they are taken in their order. The times "
                       "and speeds in the outputs are made up.");
  }
  spread_coarse_times(fixes, file_, warnings);
  put_in_order(fixes, file_, warnings);
  return fixes;
}

}  // namespace wayfix
