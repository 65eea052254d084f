#include "pipeline/fleet/road_sections.hpp"

#include <algorithm>
#include <array>
#include <system_error>
#include <utility>

namespace wayfix {
namespace {

struct SectionParameters {
  /// As road departments report it.
  double length_m = 100;
  /// Off the map, a piece joins an earlier one within this distance: half a piece along, and two tracks'
  /// errors across.
  double joined_within_m = 18;
  /// Two passes of one section differ by about 15%, and two vehicles by about 30%. A level of zero thus
  /// weighs as much as (15 / 30)^2 shared sections.
  double prior_weight = 0.25;
  /// The levels are settled once none moves by a thousandth.
  double settled = 1e-3;
  /// A long chain of drives converges slowly, and is left as it is after so many rounds.
  int most_rounds = 200;
};

constexpr SectionParameters kSections;

Geodetic end_of(const RoughnessPiece& piece, double side) {
  const Vector2d offset = side * piece.length_m / 2 * piece.middle.direction;
  return moved(piece.middle.position.value(), {offset.x(), offset.y(), 0});
}

}  // namespace

RoadSections::RoadSections(std::vector<KnownSection> known) : known_(std::move(known)) {}

// `growing` is the section off the map that the drive's last piece has founded or lengthened.
std::size_t RoadSections::section_of(const RoughnessPiece& piece, const StreetTotals& streets,
                                     std::optional<std::size_t>& growing) {
  const RoadPlace& middle = piece.middle;
  const Geodetic& place = middle.position.value();
  const std::optional<std::size_t> last = std::exchange(growing, std::nullopt);
  const auto way = middle.way_id ? streets.ways().find(*middle.way_id) : streets.ways().end();
  if (way != streets.ways().end() && !way->second.lines.empty()) {
    const std::vector<Polyline>& lines = way->second.lines;
    const auto line = std::ranges::min_element(
        lines, {}, [&](const Polyline& one) { return nearest_on(one, place).distance_m; });
    const int index =
        static_cast<int>(std::max(0.0, nearest_on(*line, place).along_m - 1) / kSections.length_m);
    const StreetKey street{way->first, middle.is_forward};
    const auto [known, is_new] =
        on_ways_.try_emplace({street, line - lines.begin(), index}, sections_.size());
    if (!is_new) return known->second;
    Polyline part = part_of(*line, index * kSections.length_m, (index + 1) * kSections.length_m);
    if (!middle.is_forward) std::reverse(part.begin(), part.end());
    sections_.push_back({street, index * kSections.length_m, std::move(part)});
    return known->second;
  }
  // The pieces of one drive are about as far apart as the reach, and must not join one another.
  for (const std::size_t near : off_map_.near(place, middle.direction, kSections.joined_within_m)) {
    if (near != last) return near;
  }
  const bool goes_on = last &&
                       enu_offset(sections_[*last].line.back(), place).head<2>().norm() < piece.length_m &&
                       length_m_of(sections_[*last].line) + piece.length_m / 2 < kSections.length_m;
  if (!goes_on) sections_.push_back({std::nullopt, std::nullopt, {end_of(piece, -1)}});
  const std::size_t section = goes_on ? last.value() : sections_.size() - 1;
  sections_[section].line.push_back(end_of(piece, 1));
  off_map_.add(place, middle.direction, section);
  growing = section;
  return section;
}

std::size_t RoadSections::group_of(std::size_t drive) {
  while (links_[drive] != drive) drive = links_[drive] = links_[links_[drive]];
  return drive;
}

void RoadSections::add(const DriveRecord& record, const std::string& folder, const StreetTotals& streets) {
  const std::size_t drive = levels_.size();
  levels_.push_back(0);
  links_.push_back(drive);
  on_known_.emplace_back();
  if (record.pieces.empty()) return;
  const std::vector<std::optional<double>> on_known = roughness_on(known_, record.pieces);
  for (std::size_t i = 0; i < on_known.size(); ++i) {
    if (const std::optional<double>& own = on_known[i]) on_known_.back()[i] = *own;
  }
  std::map<std::size_t, Observation> observations;
  std::optional<std::size_t> growing;
  std::optional<std::size_t> before;
  for (const RoughnessPiece& piece : record.pieces) {
    const std::size_t section = section_of(piece, streets, growing);
    founders_.resize(sections_.size(), drive);
    const std::size_t theirs = group_of(founders_[section]);
    const std::size_t own = group_of(drive);
    links_[std::max(theirs, own)] = std::min(theirs, own);
    if (std::exchange(before, section) != section) ++sections_[section].passes;
    if (!piece.middle.photo.empty()) sections_[section].photo = folder + "/" + piece.middle.photo;
    Observation& sum = observations.try_emplace(section, Observation{section}).first->second;
    sum.length_m += piece.length_m;
    sum.roughness += piece.length_m / sum.length_m * (piece.roughness.value() - sum.roughness);
  }
  if (!spilt_) spilt_ = {std::tmpfile(), &std::fclose};
  const std::array head{drive, observations.size()};
  bool is_written = spilt_ && std::fwrite(head.data(), sizeof head, 1, spilt_.get()) == 1;
  for (const auto& [section, sum] : observations)
    is_written = is_written && std::fwrite(&sum, sizeof sum, 1, spilt_.get()) == 1;
  if (!is_written || std::fflush(spilt_.get()) != 0)
    throw std::system_error(errno, std::generic_category(), "cannot write a temporary file");
}

template <class Visit>
void RoadSections::for_each_drive(const Visit& visit) {
  if (!spilt_) return;
  const bool is_at_start = std::fseek(spilt_.get(), 0, SEEK_SET) == 0;
  std::vector<Observation> observations;
  for (std::array<std::size_t, 2> head{};
       is_at_start && std::fread(head.data(), sizeof head, 1, spilt_.get()) == 1;) {
    observations.resize(head[1]);
    if (std::fread(observations.data(), sizeof(Observation), head[1], spilt_.get()) == head[1])
      visit(head[0], observations);
  }
  if (!is_at_start || std::ferror(spilt_.get()) != 0)
    throw std::system_error(errno, std::generic_category(), "cannot read a temporary file");
}

// By Gauss and Seidel's method: each drive in turn is held against the others' mean on each section.
void RoadSections::level() {
  const auto weight_of = [](const Observation& own) {
    return std::min(1.0, own.length_m / kSections.length_m);
  };
  // A dead sensor's roughness of zero has no logarithm.
  const auto log_of = [](const Observation& own) { return std::log(std::max(own.roughness, 1e-3)); };
  std::vector<double> sums(sections_.size());
  std::vector<double> weights(sections_.size());
  for_each_drive([&](std::size_t /*drive*/, const std::vector<Observation>& observations) {
    for (const Observation& own : observations) {
      sums[own.section] += weight_of(own) * log_of(own);
      weights[own.section] += weight_of(own);
    }
  });
  double largest_move = HUGE_VAL;
  for (int round = 0; round < kSections.most_rounds && std::exchange(largest_move, 0) > kSections.settled;
       ++round) {
    for_each_drive([&](std::size_t drive, const std::vector<Observation>& observations) {
      double pull = -kSections.prior_weight * levels_[drive];
      double information = kSections.prior_weight;
      for (const Observation& own : observations) {
        pull += weight_of(own) * (log_of(own) - levels_[drive] - sums[own.section] / weights[own.section]);
        information += weight_of(own) * (1 - weight_of(own) / weights[own.section]);
      }
      const double move = pull / information;
      levels_[drive] += move;
      for (const Observation& own : observations) sums[own.section] -= weight_of(own) * move;
      largest_move = std::max(largest_move, std::abs(move));
    });
  }
  // The data say nothing of a group's common level, which therefore converges last.
  std::map<std::size_t, std::pair<double, double>> groups;
  for (std::size_t drive = 0; drive < levels_.size(); ++drive) {
    groups[group_of(drive)].first += levels_[drive];
    ++groups[group_of(drive)].second;
  }
  for (std::size_t drive = 0; drive < levels_.size(); ++drive)
    levels_[drive] -= groups[group_of(drive)].first / groups[group_of(drive)].second;
}

// A group that is not linked to the known sections has vehicles of an unknown level, and gets no IRI.
void RoadSections::calibrate() {
  std::map<std::size_t, std::map<std::size_t, std::pair<double, double>>> groups;
  for (std::size_t drive = 0; drive < levels_.size(); ++drive) {
    for (const auto& [known, roughness] : on_known_[drive]) {
      auto& [sum, count] = groups[group_of(drive)][known];
      sum += gain_of(drive) * roughness;
      ++count;
    }
  }
  for (const auto& [group, sums] : groups) {
    std::vector<std::optional<double>> means(known_.size());
    for (const auto& [known, sum] : sums) means[known] = sum.first / sum.second;
    const std::optional<IriCalibration> calibration = calibrate_iri(known_, means);
    if (!calibration) continue;
    calibrations_.push_back(*calibration);
    for (std::size_t i = 0; i < sections_.size(); ++i) {
      if (group_of(founders_[i]) == group)
        sections_[i].iri = calibration->iri_per_roughness * sections_[i].roughness;
    }
  }
}

void RoadSections::settle() {
  level();
  for_each_drive([&](std::size_t drive, const std::vector<Observation>& observations) {
    for (const Observation& own : observations) {
      RoadSection& section = sections_[own.section];
      section.measured_m += own.length_m;
      section.roughness +=
          own.length_m / section.measured_m * (gain_of(drive) * own.roughness - section.roughness);
    }
  });
  calibrate();
}

}  // namespace wayfix
