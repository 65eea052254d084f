#include "io/maps/osm_screening.hpp"

#include <expat.h>
#include <memory>
#include <osmium/io/any_compression.hpp>
#include <osmium/io/file.hpp>
#include "io/support/archive.hpp"
#include "io/support/text.hpp"
#include "io/support/xml_guard.hpp"

namespace wayfix {
namespace {

template <class Visit>
void for_each_piece(const Path& file, const std::string& format, Visit visit) {
  const auto unpacker = osmium::io::CompressionFactory::instance().create_decompressor(
      osmium::io::File("", format).compression(),
      osmium::io::detail::open_for_reading(std::filesystem::absolute(file)));
  for (std::string piece = unpacker->read(); !piece.empty(); piece = unpacker->read()) visit(piece);
}

void note_if_deleted(void* deleted, const char* element, const char** attributes) {
  std::int64_t id = 0;
  bool is_deleted = false;
  for (; attributes[0] != nullptr; attributes += 2) {
    const std::string_view name = attributes[0];
    const std::string_view value = attributes[1];
    if (name == "id") id = parse_scaled(value, 0).value_or(0);
    is_deleted =
        is_deleted || (name == "action" && value == "delete") || (name == "visible" && value == "false");
  }
  if (is_deleted && std::string_view(element) == "node")
    static_cast<DeletedObjects*>(deleted)->nodes.insert(id);
  if (is_deleted && std::string_view(element) == "way")
    static_cast<DeletedObjects*>(deleted)->ways.insert(id);
}

}  // namespace

DeletedObjects screen_osm_xml(const Path& file, const std::string& format) {
  XmlGuard guard(file);
  const std::uintmax_t packed = std::filesystem::file_size(file);
  std::uintmax_t unpacked = 0;
  bool may_delete = false;
  std::string window;
  for_each_piece(file, format, [&](const std::string& piece) {
    constexpr std::size_t kOverlap = 8;
    check_unpacked_size(file, packed, unpacked += piece.size());
    guard.pass(piece);
    window = window.substr(window.size() - std::min(window.size(), kOverlap)) + piece;
    may_delete =
        may_delete || window.find("delete") != std::string::npos || window.find("false") != std::string::npos;
  });
  DeletedObjects deleted;
  if (!may_delete) return deleted;
  // Errors are left to the reader that follows, which explains them.
  const std::unique_ptr<XML_ParserStruct, decltype(&XML_ParserFree)> parser(XML_ParserCreate(nullptr),
                                                                            XML_ParserFree);
  XML_SetUserData(parser.get(), &deleted);
  XML_SetStartElementHandler(parser.get(), note_if_deleted);
  for_each_piece(file, format, [&](const std::string& piece) {
    XML_Parse(parser.get(), piece.data(), static_cast<int>(piece.size()), 0);
  });
  return deleted;
}

}  // namespace wayfix
