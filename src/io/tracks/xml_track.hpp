#pragma once

#include <pugixml.hpp>

#include "io/tracks/track_points.hpp"

namespace wayfix {

/// Without its namespace.
std::string_view local_name(const pugi::xml_node& node);
std::string_view without_blanks(std::string_view text);
/// Of the first element of this name at any depth; empty for none.
std::string_view text_below(const pugi::xml_node& node, std::string_view name);

/// A track in XML, within the limits of XmlGuard. One that is cut off is used up to there. Throws InputError.
class XmlTrack {
 public:
  XmlTrack(const Path& file, std::string_view root, Warnings& warnings);

  [[nodiscard]] pugi::xml_node root() const { return document_.document_element(); }
  /// In the order of the file, without the last if the cut lies in it.
  [[nodiscard]] std::vector<pugi::xml_node> elements(std::string_view name) const;
  [[nodiscard]] TrackPoints points() const { return {file_, text_}; }

 private:
  [[nodiscard]] bool is_cut_off(const pugi::xml_node& node) const;

  Path file_;
  std::string text_;
  pugi::xml_document document_;
  bool is_cut_ = false;
};

}  // namespace wayfix
