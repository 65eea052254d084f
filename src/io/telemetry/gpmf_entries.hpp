#pragma once

#include <map>

#include "io/telemetry/telemetry.hpp"

// The layout of GoPro's GPMF, which its streams and its settings share.

namespace wayfix {

/// A key, a type, and `count` samples of `size` bytes. Type 0 holds further entries.
struct GpmfEntry {
  char type = 0;
  std::size_t size = 0;
  std::size_t count = 0;
  std::string_view data;
};
using GpmfEntries = std::multimap<std::string_view, GpmfEntry>;

GpmfEntries gpmf_entries(std::string_view bytes);
std::string_view gpmf_text(const GpmfEntries& entries, std::string_view key);
/// All numbers under a key, one after another.
std::vector<double> gpmf_numbers(const GpmfEntries& entries, std::string_view key);
std::optional<double> gpmf_number(const GpmfEntries& entries, std::string_view key);

/// The lens, the stabilisation and the shutter.
void read_gpmf_settings(std::string_view bytes, std::string_view flags, Telemetry& telemetry);

}  // namespace wayfix
