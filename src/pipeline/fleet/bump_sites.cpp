#include "pipeline/fleet/bump_sites.hpp"

#include <algorithm>
#include <utility>

#include "core/fusion/filter/accuracy.hpp"
#include "io/support/table.hpp"

namespace wayfix {
namespace {

struct SiteParameters {
  /// Bumps within this distance are one site: two phones' errors along the road, and their clocks'.
  double joined_within_m = 20;
  /// A vehicle that is at a site again after this long has come round again.
  double next_pass_s = 30;
};

constexpr SiteParameters kSites;

}  // namespace

void BumpSites::add_bumps(const DriveRecord& record, const std::string& folder) {
  for (const Bump& bump : record.jolts) {
    if (bump.severity < kBumpSeverity) continue;
    const Geodetic& place = bump.place.position.value();
    std::vector<std::size_t> near = index_.near(place, bump.place.direction, kSites.joined_within_m);
    if (near.empty()) {
      index_.add(place, bump.place.direction, near.emplace_back(sites_.size()));
      sites_.push_back({{place}});
    }
    Site& site = sites_[near.front()];
    site.row.position = moved(site.row.position, enu_offset(site.row.position, place) / ++site.bumps);
    site.direction += bump.place.direction;
    site.row.heading_deg = heading_deg_of(site.direction);
    if (!site.row.way_id) site.row.way_id = bump.place.way_id;
    if (site.row.explained_by.empty()) site.row.explained_by = bump.explained_by;
    if (bump.place.photo.empty() || bump.severity <= site.pictured_severity) continue;
    site.pictured_severity = bump.severity;
    site.row.photo = folder + "/" + bump.place.photo;
  }
}

void BumpSites::add_passes(const DriveRecord& record, double gain) {
  // For each site, when the vehicle was there, and what it felt then.
  std::map<std::size_t, std::map<std::int64_t, double>> visits;
  for (const RoughnessPiece& piece : record.pieces) {
    for (const std::size_t site :
         index_.near(piece.middle.position.value(), piece.middle.direction, kSites.joined_within_m))
      visits[site][piece.middle.timestamp_ns] = 0;
  }
  for (const Bump& jolt : record.jolts) {
    const std::vector<std::size_t> near =
        index_.near(jolt.place.position.value(), jolt.place.direction, kSites.joined_within_m);
    if (!near.empty()) visits[near.front()][jolt.place.timestamp_ns] = gain * jolt.severity;
  }
  for (const auto& [site, felt] : visits) {
    BumpSite& row = sites_[site].row;
    double hardest = 0;
    for (auto at = felt.begin(); at != felt.end(); ++at) {
      hardest = std::max(hardest, at->second);
      if (std::next(at) != felt.end() && to_seconds(std::next(at)->first - at->first) < kSites.next_pass_s)
        continue;
      ++row.passes;
      if (hardest > 0)
        row.severity = std::lerp(row.severity.value_or(0), std::exchange(hardest, 0),
                                 1 / static_cast<double>(++row.passes_seen));
    }
  }
}

void BumpSites::add_survey(const Path& folder, Warnings& warnings) {
  // A survey that found no hole has only its header.
  if (split_lines(trimmed(read_text(folder / "damage.csv"))).size() < 2) return;
  Table table(folder / "damage.csv", warnings);
  std::size_t unplaced = 0;
  while (table.next()) {
    const std::optional<double> latitude = table.optional_number(table.column({"latitude"}));
    const std::optional<double> longitude = table.optional_number(table.column({"longitude"}));
    if (!latitude || !longitude || std::abs(*latitude) > 90 || std::abs(*longitude) > 180) {
      ++unplaced;
      continue;
    }
    // A survey's holes may be a metre apart, so a site takes one, and the others are sites of their own.
    const Geodetic place{*latitude, *longitude, 0};
    std::vector<std::size_t> near = index_.near(place, Vector2d::Zero(), kSites.joined_within_m);
    std::erase_if(near, [&](std::size_t site) { return sites_[site].row.depth_mm.has_value(); });
    BumpSite& row = (near.empty() ? sites_.emplace_back(Site{{place}}) : sites_[near.front()]).row;
    row.depth_mm = table.optional_number(table.column({"depthmm"}));
    ++row.passes;
    ++row.passes_seen;
  }
  warnings.note_count(table.file(), unplaced, "[hole has|holes have] no position, and [is|are] on no map");
}

std::vector<BumpSite> BumpSites::sites() const {
  std::vector<BumpSite> rows;
  rows.reserve(sites_.size());
  for (const Site& site : sites_) rows.push_back(site.row);
  // One more pass in the divisor, since a single one confirms nothing.
  std::ranges::stable_sort(rows, std::greater<>(), [](const BumpSite& row) {
    return std::pair(
        row.severity.value_or(0) * static_cast<double>(row.passes_seen) / static_cast<double>(row.passes + 1),
        row.depth_mm);
  });
  return rows;
}

}  // namespace wayfix
