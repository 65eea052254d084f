#pragma once

#include "pipeline/fleet/drive_record.hpp"
#include "pipeline/fleet/place_index.hpp"
#include "wayfix/fleet.hpp"

namespace wayfix {

/// Joins the drives' bumps by place and heading, and counts who came by and who felt each. It takes every
/// drive twice, since a drive may have passed a site before any had found it.
class BumpSites {
 public:
  /// First: each of its bumps founds a site, or joins one.
  void add_bumps(const DriveRecord& record, const std::string& folder);
  /// Then: its passes are counted, with its severities multiplied by `gain`.
  void add_passes(const DriveRecord& record, double gain);
  /// Last: the holes in a folder of `wayfix pavement`. Throws InputError.
  void add_survey(const Path& folder, Warnings& warnings);

  /// The worst first: by the share of passes that felt each, times its severity.
  [[nodiscard]] std::vector<BumpSite> sites() const;

 private:
  struct Site {
    BumpSite row;
    Vector2d direction = Vector2d::Zero();
    int bumps = 0;
    /// Of the bump whose picture it has.
    double pictured_severity = 0;
  };

  std::vector<Site> sites_;
  /// Where each was founded.
  PlaceIndex index_;
};

}  // namespace wayfix
