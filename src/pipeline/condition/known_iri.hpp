#pragma once

#include "io/support/input_error.hpp"
#include "io/support/polyline.hpp"
#include "pipeline/condition/road_condition.hpp"

namespace wayfix {

/// A stretch of road in one direction, whose IRI a profiler has measured.
struct KnownSection {
  Polyline line;
  double iri = 0;
};

/// Reads a table of sections, or a profile with its places, which it cuts into sections of 100 m. Throws
/// InputError.
std::vector<KnownSection> read_known_iri(const Path& file, Warnings& warnings);

/// The mean roughness of the pieces on each section; empty for one that they mostly missed.
std::vector<std::optional<double>> roughness_on(const std::vector<KnownSection>& sections,
                                                const std::vector<RoughnessPiece>& pieces);

/// Empty with fewer than three measured sections, which leave no way to state an error.
std::optional<IriCalibration> calibrate_iri(const std::vector<KnownSection>& sections,
                                            const std::vector<std::optional<double>>& roughness);

/// In words for the user: its error, or why there is none.
std::string describe_iri(const std::optional<IriCalibration>& calibration);

}  // namespace wayfix
