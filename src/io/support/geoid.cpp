#include "io/support/geoid.hpp"

#include <cmath>
#include <cstdlib>
#include <fstream>

#include "io/support/bytes.hpp"
#include "io/support/input_error.hpp"

namespace wayfix {

// After a header, 721 rows from the south, each of 1,440 floats from 180 degrees west.
std::optional<double> geoid_height_m(const Geodetic& place) {
  constexpr int kHeaderBytes = 40;
  constexpr int kRows = 721;
  constexpr int kColumns = 1440;
  constexpr double kCellsPerDeg = 4;
  const char* folder = std::getenv("PROJ_DATA");
  std::ifstream grid(Path(folder != nullptr ? folder : "/usr/share/proj") / "egm96_15.gtx", std::ios::binary);
  if (!grid) grid.open("/usr/share/proj/egm96_15.gtx", std::ios::binary);
  const auto at = [&](int row, int column) {
    std::string bytes(sizeof(float), '\0');
    grid.seekg(kHeaderBytes + std::ssize(bytes) * (std::min(row, kRows - 1) * kColumns + column % kColumns));
    grid.read(bytes.data(), std::ssize(bytes));
    return static_cast<double>(big_endian_at<float>(bytes, 0));
  };
  const double y = (place.latitude_deg + 90) * kCellsPerDeg;
  const double x = (place.longitude_deg + 180) * kCellsPerDeg;
  const int row = static_cast<int>(y);
  const int column = static_cast<int>(x);
  const auto along = [&](int own) { return std::lerp(at(own, column), at(own, column + 1), x - column); };
  const double height_m = std::lerp(along(row), along(row + 1), y - row);
  return grid ? std::optional(height_m) : std::nullopt;
}

}  // namespace wayfix
