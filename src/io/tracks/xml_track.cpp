#include "io/tracks/xml_track.hpp"

#include <fmt/format.h>
#include "io/support/text.hpp"
#include "io/support/xml_guard.hpp"

namespace wayfix {

std::string_view local_name(const pugi::xml_node& node) {
  const std::string_view name = node.name();
  return name.substr(name.find(':') + 1);
}

std::string_view without_blanks(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t\r\n"), text.size()));
  return text.substr(0, text.find_last_not_of(" \t\r\n") + 1);
}

std::string_view text_below(const pugi::xml_node& node, std::string_view name) {
  return without_blanks(
      node.find_node([&](const pugi::xml_node& inner) { return local_name(inner) == name; }).child_value());
}

XmlTrack::XmlTrack(const Path& file, std::string_view root, Warnings& warnings)
    : file_(file), text_(read_text(file, kAnyLineLength)) {
  XmlGuard(file).pass(text_);
  const pugi::xml_parse_result parsed =
      document_.load_buffer(text_.data(), text_.size(), pugi::parse_default, pugi::encoding_utf8);
  if (parsed) return;
  // What was parsed before the error stays in the document.
  is_cut_ =
      text_.find(fmt::format("{}>", root), static_cast<std::size_t>(parsed.offset)) == std::string::npos;
  if (!is_cut_) {
    throw InputError(file, line_at(text_, parsed.offset),
                     std::string("this is not valid XML: ") + parsed.description(),
                     "Correct it, or export the track again");
  }
  warnings.note_cut(file, line_at(text_, parsed.offset));
}

bool XmlTrack::is_cut_off(const pugi::xml_node& node) const {
  pugi::xml_node at = node;
  while (is_cut_ && !at.empty() && at.next_sibling().empty()) at = at.parent();
  return at.empty();
}

std::vector<pugi::xml_node> XmlTrack::elements(std::string_view name) const {
  std::vector<pugi::xml_node> found;
  // The search never ends early, and so visits every node in order.
  document_.find_node([&](const pugi::xml_node& node) {
    if (local_name(node) == name && !is_cut_off(node)) found.push_back(node);
    return false;
  });
  return found;
}

}  // namespace wayfix
