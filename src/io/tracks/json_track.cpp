#include "io/tracks/json_track.hpp"

#include "io/support/text.hpp"

namespace wayfix {
namespace {

void check_json_depth(const Path& file, const std::string& text) {
  constexpr int kDeepest = 64;
  int depth = 0;
  bool is_quoted = false;
  for (std::ptrdiff_t i = 0; i < std::ssize(text); ++i) {
    const char c = text[i];
    if (is_quoted && c == '\\') ++i;
    if (c == '"') is_quoted = !is_quoted;
    if (!is_quoted) depth += c == '[' || c == '{' ? 1 : c == ']' || c == '}' ? -1 : 0;
    if (depth > kDeepest)
      throw InputError(file, line_at(text, i), "values are nested more than 64 deep",
                       "Check that this is the right file");
  }
}

}  // namespace

nlohmann::json read_json(const Path& file, const nlohmann::json::parser_callback_t& keeps) {
  constexpr const char* kRemedy = "Export it again; it may be truncated";
  const std::string text = read_text(file, kAnyLineLength);
  check_json_depth(file, text);
  try {
    return nlohmann::json::parse(text, keeps);
  } catch (const nlohmann::json::parse_error& error) {
    throw InputError(file, line_at(text, static_cast<std::ptrdiff_t>(error.byte) - 1),
                     "this is not valid JSON", kRemedy);
  } catch (const nlohmann::json::out_of_range&) {
    throw InputError(file, 0, "a number is too large", kRemedy);
  }
}

const nlohmann::json& member(const nlohmann::json& object, const char* name) {
  static const nlohmann::json none;
  const auto found = object.find(name);
  return found == object.end() ? none : *found;
}

std::optional<double> json_number(const nlohmann::json& value) {
  return parse_number(json_text(value));
}

std::string json_text(const nlohmann::json& value) {
  return value.is_string() ? value.get<std::string>() : value.is_number() ? value.dump() : "";
}

}  // namespace wayfix
