#pragma once

#include <nlohmann/json.hpp>
#include <optional>

#include "io/support/input_error.hpp"

namespace wayfix {

/// `keeps` is nlohmann's callback, which can take values as they are parsed and so keep memory small. Throws
/// InputError for what is not JSON or is nested more than 64 deep.
nlohmann::json read_json(const Path& file, const nlohmann::json::parser_callback_t& keeps = nullptr);

/// The member of this name, or null.
const nlohmann::json& member(const nlohmann::json& object, const char* name);

/// A number, or one that is written as a string.
std::optional<double> json_number(const nlohmann::json& value);

/// A string's content, a number's digits, and else nothing.
std::string json_text(const nlohmann::json& value);

}  // namespace wayfix
