#pragma once

#include <fstream>
#include <nlohmann/json.hpp>

#include "io/support/input_error.hpp"

namespace wayfix {

/// The object in a file, or an empty one if the file is missing or damaged.
inline nlohmann::json stored_json(const Path& file) {
  std::ifstream stream(file);
  nlohmann::json json = nlohmann::json::parse(stream, nullptr, false);
  return json.is_object() ? json : nlohmann::json::object();
}

}  // namespace wayfix
