#include "core/roads/driving_side.hpp"

#include <algorithm>
#include <array>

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

}  // namespace

bool keeps_left(double latitude_deg, double longitude_deg) {
  return std::any_of(kLeftHandRegions.begin(), kLeftHandRegions.end(), [&](const Region& region) {
    return latitude_deg >= region.south && latitude_deg <= region.north && longitude_deg >= region.west &&
           longitude_deg <= region.east;
  });
}

}  // namespace wayfix
