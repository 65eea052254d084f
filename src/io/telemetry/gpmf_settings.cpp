#include <cmath>
#include "io/support/bytes.hpp"
#include "io/telemetry/gpmf_entries.hpp"

namespace wayfix {
namespace {

// `names` lists the powers of each factor, as in "x1", "x3", "x1y2".
std::vector<StatedLens::Term> stretch_terms(const GpmfEntries& settings, const char* factors,
                                            const char* names) {
  const std::vector<double> values = gpmf_numbers(settings, factors);
  const auto found = settings.find(names);
  std::vector<StatedLens::Term> terms;
  for (std::size_t i = 0; found != settings.end() && i < std::min(values.size(), found->second.count); ++i) {
    const std::string name(
        found->second.data.substr(i * found->second.size, std::min<std::size_t>(found->second.size, 8)));
    const auto power = [&](char axis) {
      const std::size_t at = name.find(axis);
      return at == std::string::npos
                 ? 0
                 : static_cast<int>(std::clamp(std::strtol(name.c_str() + at + 1, nullptr, 10), 0L, 20L));
    };
    terms.push_back({values[i], power('x'), power('y')});
  }
  return terms;
}

// Cameras before the HERO11 do not state their stretch, which GoPro has published.
void assume_superview(StatedLens& lens) {
  lens.unstretched_x = {{1.2100393, 1, 0}, {-1.2758402, 3, 0}, {1.7751845, 5, 0}};
  lens.unstretched_y = {{0.9364505, 0, 1},  {0.4465308, 0, 3}, {-0.7683315, 0, 5},
                        {-0.3574087, 2, 1}, {1.1584653, 2, 3}, {0.3529348, 4, 1}};
  lens.unstretched_aspect = 4.0 / 3;
}

void read_gpmf_lens(const GpmfEntries& settings, StatedLens& lens) {
  lens.is_fisheye = gpmf_text(settings, "VFOV") != "L";
  lens.diagonal_view_deg = gpmf_number(settings, "ZFOV");
  lens.angle_polynomial = gpmf_numbers(settings, "POLY");
  const double zoom = gpmf_number(settings, "ZMPL").value_or(1);
  for (std::size_t i = 0; i < lens.angle_polynomial.size(); ++i)
    lens.angle_polynomial[i] *= std::pow(zoom, i);
  if (gpmf_text(settings, "VFOV") == "S") assume_superview(lens);
  const double aspect = gpmf_number(settings, "ARUW").value_or(0);
  const std::vector<StatedLens::Term> x = stretch_terms(settings, "MAPX", "MXCF");
  const std::vector<StatedLens::Term> y = stretch_terms(settings, "MAPY", "MYCF");
  if (x.size() < 2 || y.empty() || aspect < 0.5 || aspect > 2) return;
  lens.unstretched_x = x;
  lens.unstretched_y = y;
  lens.unstretched_aspect = aspect;
}

// Up to the HERO5 the settings are only bits. In the second word, bits 1 and 2 are Wide, Medium or Narrow,
// and bit 5 is SuperView. GoPro has not published which bit is the stabilisation. Bit 20 is the first after
// the HERO4's settings: it is set in a MAX's file that states stabilisation in words too, and clear in that
// of a HERO5 on a gimbal.
void read_gopro_flags(std::string_view flags, Telemetry& telemetry) {
  StatedLens& lens = telemetry.lens;
  constexpr std::array kDiagonalsDeg{133.6, 107.1, 73.6, 0.0};
  const auto word = big_endian_at<std::uint32_t>(flags, 4);
  telemetry.is_stabilised = (word >> 20U & 1U) != 0;
  lens.diagonal_view_deg = kDiagonalsDeg[word >> 1U & 3U];
  if ((word >> 5U & 1U) == 0) return;
  assume_superview(lens);
  constexpr double kWholeSensorDeg = 149.2;
  lens.diagonal_view_deg = kWholeSensorDeg;
}

}  // namespace

void read_gpmf_settings(std::string_view bytes, std::string_view flags, Telemetry& telemetry) {
  // Older cameras write them bare. Newer ones have a device of settings, and one for the lens, FOVL.
  GpmfEntries settings = gpmf_entries(bytes);
  const GpmfEntries devices = settings;
  for (auto [at, end] = devices.equal_range("DEVC"); at != end; ++at)
    settings.merge(gpmf_entries(at->second.data));
  const std::string_view applied = gpmf_text(settings, "EISA");
  telemetry.is_stabilised = gpmf_text(settings, "EISE") == "Y" ||
                            !(applied.empty() || applied.starts_with('N') || applied == "OFF");
  read_gpmf_lens(settings, telemetry.lens);
  if (settings.empty() && flags.size() >= 8) read_gopro_flags(flags, telemetry);
  if (const auto readout_ms = gpmf_number(settings, "SROT")) telemetry.readout_s = *readout_ms / 1000;
}

}  // namespace wayfix
