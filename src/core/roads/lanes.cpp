#include "core/roads/lanes.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace wayfix {
namespace {

struct Region {
  double south, north, west, east;
};

constexpr std::array<Region, 27> kLeftHandRegions{{
    {51.1, 61, -11, 1.9},         // Britain and Ireland
    {49.9, 51.1, -6.5, 1.3},      // Southern England
    {35.7, 36.2, 14.1, 14.7},     // Malta
    {34.5, 35.8, 32.2, 34.7},     // Cyprus
    {-35, -17.3, 11, 41},         // Southern Africa
    {-17.3, -12, 24, 41},         // Zambia, Malawi, Mozambique
    {-12, 4, 30.9, 41},           // Tanzania, Kenya, Uganda
    {-20.6, -19.9, 57.2, 57.9},   // Mauritius
    {5.5, 28, 63, 92.5},          // India, Sri Lanka, Bangladesh
    {28, 30, 66.5, 84},           // Northern India, Nepal
    {30, 35, 70, 79},             // Punjab, Kashmir
    {24, 28, 92.5, 94.5},         // North-east India
    {12, 19.5, 98.8, 102.3},      // Thailand
    {14.4, 17.8, 102.3, 104.7},   // Eastern Thailand
    {8, 12, 98.6, 102},           // Southern Thailand
    {-11, 7.3, 95, 119.3},        // Malaysia, Singapore, western Indonesia
    {-11, 4, 119.3, 156},         // Eastern Indonesia, Papua New Guinea
    {22.15, 22.5, 113.8, 114.5},  // Hong Kong
    {30, 41.6, 129.6, 143},       // Japan
    {41.6, 45.6, 139.3, 146},     // Hokkaido
    {24, 30, 123, 131},           // Okinawa
    {-44, -10, 112, 154},         // Australia
    {-48, -34, 166, 179},         // New Zealand
    {-19.5, -16, 176.8, 180},     // Fiji
    {17.6, 18.6, -78.5, -76.1},   // Jamaica
    {10, 14.2, -61.8, -59.3},     // Trinidad to Barbados
    {4.5, 8, -59.5, -54.1},       // Guyana, Suriname
}};

/// Where cars drive on a road that the map draws as a line.
struct LaneModel {
  double lane_width_m = 3.4;
  /// Of a street with no marked lanes, between its parked cars.
  double narrow_width_m = 4;
  /// Lanes of a carriageway whose tags do not say. The guess is generous, since a prior that is too wide only
  /// gains less, and one that is too narrow pulls good fixes away.
  double motorway_lanes = 5;
  double one_way_main_lanes = 3;
  double two_way_main_lanes = 2;
  /// How well the line was traced, apart from the offset of the whole map.
  double mapping_sigma_m = 1;
  /// A wide road has no middle to trace: medians, ramps and added lanes move the line by this share of its
  /// width.
  double mapping_per_width = 0.1;
  /// Shares of the half range of places: drivers keep to their kerb where the lanes are known, and are spread
  /// about evenly.
  double kerb_preference = 0.4;
  double spread = 0.65;
  double dead_zone_per_width = 0.02;
  /// A driver on a narrow street weaves round parked cars; on a wide road a lane is kept for far longer.
  double kept_for_m = 100;
  double kept_per_range = 200;
};
constexpr LaneModel kLaneModel;

double width_of(const Road& road) {
  const LaneModel& model = kLaneModel;
  if (road.width_m > 0) return road.width_m;
  if (road.lanes > 0) return road.lanes * model.lane_width_m;
  if (road.kind == RoadKind::kMotorway) return model.motorway_lanes * model.lane_width_m;
  if (road.kind == RoadKind::kMain)
    return (road.one_way ? model.one_way_main_lanes : model.two_way_main_lanes) * model.lane_width_m;
  return road.one_way ? model.lane_width_m : model.narrow_width_m;
}

}  // namespace

bool keeps_left(double latitude_deg, double longitude_deg) {
  return std::any_of(kLeftHandRegions.begin(), kLeftHandRegions.end(), [&](const Region& region) {
    return latitude_deg >= region.south && latitude_deg <= region.north && longitude_deg >= region.west &&
           longitude_deg <= region.east;
  });
}

LaneLayout lane_layout(const Road& road) {
  const LaneModel& model = kLaneModel;
  const RoadNode& node = road.nodes.front();
  const bool left = road.side == DrivingSide::kByCountry ? keeps_left(node.latitude_deg, node.longitude_deg)
                                                         : road.side == DrivingSide::kLeft;
  // A car's centre stays between these distances from the line, towards its own kerb.
  const double width = width_of(road);
  const double outer = std::max(0.0, (width - model.lane_width_m) / 2);
  const double inner = road.one_way ? -outer : std::min(outer, model.lane_width_m / 2);
  const double half_range = (outer - inner) / 2;
  const bool is_guess = road.width_m == 0 && road.lanes == 0;
  const double centre = (outer + inner) / 2 + (is_guess ? 0 : model.kerb_preference * half_range);
  return {left ? centre : -centre,
          std::hypot(model.mapping_sigma_m, model.spread * half_range, model.mapping_per_width * 2 * outer),
          model.dead_zone_per_width * width, model.kept_for_m + model.kept_per_range * half_range};
}

}  // namespace wayfix
