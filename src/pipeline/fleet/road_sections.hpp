#pragma once

#include <cstdio>
#include <memory>

#include "pipeline/condition/known_iri.hpp"
#include "pipeline/fleet/place_index.hpp"
#include "pipeline/fleet/street_totals.hpp"

namespace wayfix {

/// Up to 100 m of a way in one direction; or, off the map, of the first drive that came by.
struct RoadSection {
  std::optional<StreetKey> street;
  /// Along the way's nodes, from its first.
  std::optional<double> from_m;
  /// In the direction of travel.
  Polyline line;
  std::int64_t passes = 0;
  /// Of all passes together.
  double measured_m = 0;
  double roughness = 0;
  std::optional<double> iri = std::nullopt;
  /// A path from the batch's folder; empty for none.
  std::string photo = {};
};

/// Adds up the drives' roughness by section. Vehicles and holders differ, so each drive has a level:
///
///     log roughness = that of the section + the drive's level
///
/// which is solved by least squares over the sections that drives share. The levels of the drives that are
/// linked so have a mean of zero.
class RoadSections {
 public:
  explicit RoadSections(std::vector<KnownSection> known);

  /// Drives are counted from 0 as they are added. `streets` must have had the record.
  void add(const DriveRecord& record, const std::string& folder, const StreetTotals& streets);
  /// Levels the drives, and gives the sections their roughness and their IRI.
  void settle();

  [[nodiscard]] const std::vector<RoadSection>& sections() const { return sections_; }
  /// What a drive's shaking is to be multiplied by.
  [[nodiscard]] double gain_of(std::size_t drive) const { return std::exp(-levels_[drive]); }
  /// One for each group of linked drives that measured enough known sections.
  [[nodiscard]] const std::vector<IriCalibration>& calibrations() const { return calibrations_; }

 private:
  /// One drive's pieces on one section.
  struct Observation {
    std::size_t section = 0;
    double length_m = 0;
    double roughness = 0;
  };

  std::size_t section_of(const RoughnessPiece& piece, const StreetTotals& streets,
                         std::optional<std::size_t>& growing);
  std::size_t group_of(std::size_t drive);
  /// Calls `visit` with each drive and its observations.
  template <class Visit>
  void for_each_drive(const Visit& visit);
  void level();
  void calibrate();

  std::vector<KnownSection> known_;
  std::vector<RoadSection> sections_;
  /// By street, by which of its lines, and by the count of sections before it on that.
  std::map<std::tuple<StreetKey, std::size_t, int>, std::size_t> on_ways_;
  /// The pieces that the sections off the map were made of.
  PlaceIndex off_map_;
  /// For each section, the first drive on it.
  std::vector<std::size_t> founders_;
  /// The observations wait on the disk, so that memory follows the streets.
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> spilt_{nullptr, nullptr};
  /// These three are by drive: its level, an earlier drive that it is linked to, and its known sections.
  std::vector<double> levels_;
  std::vector<std::size_t> links_;
  std::vector<std::map<std::size_t, double>> on_known_;
  std::vector<IriCalibration> calibrations_;
};

}  // namespace wayfix
