#include "pipeline/condition/known_iri.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <numeric>

#include "core/localizer/validation.hpp"
#include "io/support/table.hpp"
#include "pipeline/condition/quarter_car.hpp"

namespace wayfix {
namespace {

struct KnownIriParameters {
  /// A profile is cut into sections of this length, as road departments report it.
  double section_m = 100;
  /// A piece is on a section within this distance: the track's error, and a bend that a chord cuts.
  double beside_m = 20;
  /// Its direction must have this cosine with the section's, since the other lane is another surface.
  double along_cosine = 0.7;
  /// The pieces must cover this share of the section.
  double covered_share = 0.6;
  /// A farm track has an IRI of about 20, so a larger number is in another unit.
  double largest_iri = 30;
  /// ASTM E1926 asks for samples this close.
  double widest_step_m = 0.3;
  /// No survey run is longer.
  double longest_profile_m = 500'000;
};

constexpr KnownIriParameters kKnownIri;

constexpr const char* kKnownIriColumns =
    "Name the columns from_latitude, from_longitude, to_latitude, to_longitude and iri; or, for a profile, "
    "distance_m, height_m, latitude and longitude";

std::size_t needed_column(const Table& table, std::initializer_list<std::string_view> names) {
  if (const std::optional<std::size_t> column = table.column(names)) return *column;
  throw InputError(table.file(), 1, fmt::format("there is no column {}", *names.begin()), kKnownIriColumns);
}

Geodetic place_in(const Table& table, std::size_t latitude, std::size_t longitude) {
  const Geodetic place{table.number(latitude), table.number(longitude), 0};
  if (!is_valid(place)) table.fail("a place is out of range", "Give degrees of latitude and longitude");
  return place;
}

std::vector<KnownSection> read_sections(Table& table, std::size_t iri) {
  const std::array columns{needed_column(table, {"fromlatitude", "startlatitude"}),
                           needed_column(table, {"fromlongitude", "startlongitude"}),
                           needed_column(table, {"tolatitude", "endlatitude"}),
                           needed_column(table, {"tolongitude", "endlongitude"})};
  std::vector<KnownSection> sections;
  while (table.next()) {
    sections.push_back({{place_in(table, columns[0], columns[1]), place_in(table, columns[2], columns[3])},
                        table.number(iri)});
    if (!(sections.back().iri > 0 && sections.back().iri < kKnownIri.largest_iri))
      table.fail("the IRI is out of range", "Give it in m/km, which is inches a mile over 63.36");
  }
  return sections;
}

std::vector<KnownSection> read_profile(Table& table) {
  const std::size_t distance = needed_column(table, {"distancem", "distance"});
  const std::size_t height = needed_column(table, {"heightm", "height", "elevationm", "elevation"});
  const std::size_t latitude = needed_column(table, {"latitude", "lat"});
  const std::size_t longitude = needed_column(table, {"longitude", "lon"});
  RoadProfile profile;
  Polyline line;
  // The length of that line, at each distance that has a place.
  RoadProfile placed;
  while (table.next()) {
    const double at_m = table.number(distance);
    if (!profile.distances_m.empty() &&
        !(at_m > profile.distances_m.back() && at_m <= profile.distances_m.back() + kKnownIri.widest_step_m &&
          at_m < profile.distances_m.front() + kKnownIri.longest_profile_m))
      table.fail("the distance does not rise in steps of 0.3 m at most",
                 "Give one run of a profiler, in metres and up to 500 km long");
    profile.distances_m.push_back(at_m);
    profile.heights_m.push_back(table.number(height));
    if (!table.optional_number(latitude)) continue;
    line.push_back(place_in(table, latitude, longitude));
    placed.distances_m.push_back(at_m);
    placed.heights_m.push_back(
        line.size() < 2 ? 0 : placed.heights_m.back() + length_m_of({line.end()[-2], line.back()}));
  }
  if (line.size() < 2 || placed.distances_m.front() != profile.distances_m.front() ||
      placed.distances_m.back() != profile.distances_m.back())
    throw InputError(table.file(), 0, "the profile has no place on the Earth",
                     "Give a latitude and a longitude in its first row, in its last, and at bends");
  std::vector<KnownSection> sections;
  double from_m = profile.distances_m.front();
  for (const double iri : iri_of(profile, kKnownIri.section_m)) {
    if (!(iri > 0 && iri < kKnownIri.largest_iri))
      throw InputError(table.file(), 0,
                       fmt::format("the profile has an IRI of {:.0f} m/km from {:.0f} m on", iri, from_m),
                       "Give its heights in metres");
    sections.push_back(
        {part_of(line, placed.height_at(from_m), placed.height_at(from_m + kKnownIri.section_m)), iri});
    from_m += kKnownIri.section_m;
  }
  return sections;
}

}  // namespace

std::vector<KnownSection> read_known_iri(const Path& file, Warnings& warnings) {
  Table table(file, warnings);
  const std::optional<std::size_t> iri = table.column({"iri", "irimkm"});
  return iri ? read_sections(table, *iri) : read_profile(table);
}

std::vector<std::optional<double>> roughness_on(const std::vector<KnownSection>& sections,
                                                const std::vector<RoughnessPiece>& pieces) {
  std::vector<std::optional<double>> means;
  for (const KnownSection& section : sections) {
    const double length_m = length_m_of(section.line);
    // A degree of latitude is over 110 km, which rules out most pieces cheaply.
    const double reach_deg = (length_m + kKnownIri.beside_m) / 110'000;
    double sum = 0;
    double covered_m = 0;
    for (const RoughnessPiece& piece : pieces) {
      if (!piece.roughness || !piece.middle.position ||
          std::abs(piece.middle.position->latitude_deg - section.line[0].latitude_deg) > reach_deg)
        continue;
      const LinePlace at = nearest_on(section.line, *piece.middle.position);
      if (at.distance_m > kKnownIri.beside_m || at.along_m <= 0 || at.along_m >= length_m - 1e-6 ||
          at.direction.dot(piece.middle.direction) < kKnownIri.along_cosine)
        continue;
      sum += piece.length_m * *piece.roughness;
      covered_m += piece.length_m;
    }
    means.push_back(sum > 0 && covered_m > kKnownIri.covered_share * length_m ? std::optional(sum / covered_m)
                                                                              : std::nullopt);
  }
  return means;
}

std::optional<IriCalibration> calibrate_iri(const std::vector<KnownSection>& sections,
                                            const std::vector<std::optional<double>>& roughness) {
  std::vector<double> log_ratios;
  for (std::size_t i = 0; i < sections.size(); ++i) {
    if (const std::optional<double>& own = roughness[i])
      log_ratios.push_back(std::log(sections[i].iri / *own));
  }
  if (log_ratios.size() < 3) return std::nullopt;
  const auto count = static_cast<double>(log_ratios.size());
  const double sum = std::accumulate(log_ratios.begin(), log_ratios.end(), 0.0);
  double squares = 0;
  for (const double own : log_ratios) squares += square(std::expm1((sum - own) / (count - 1) - own));
  return IriCalibration{std::exp(sum / count), static_cast<int>(count), std::sqrt(squares / count)};
}

std::string describe_iri(const std::optional<IriCalibration>& calibration) {
  if (!calibration)
    return "No IRI is given: fewer than three sections of known IRI were measured. Drive them in their own "
           "direction, with the phone in its holder.";
  return fmt::format(
      "The IRI is {:.2f} times the roughness, by {} known sections. On a section that was left out, that is "
      "off by {:.0f}% (RMS).",
      calibration->iri_per_roughness, calibration->sections, 100 * calibration->left_out_error);
}

}  // namespace wayfix
