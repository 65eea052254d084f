#include "io/writers/qgis_style.hpp"

#include <fmt/format.h>

#include "io/support/text.hpp"

namespace wayfix {
namespace {

std::string symbol_qml(std::size_t index, const Pen& pen, const char* colour) {
  const auto option = [](const char* name, const auto& value) {
    return fmt::format(R"(<Option name="{}" type="QString" value="{}"/>)", name, value);
  };
  return fmt::format(
      R"(<symbol name="{}" type="{}" alpha="1"><layer class="{}" enabled="1" pass="{}"><Option type="Map">{}</Option></layer></symbol>)",
      index, pen.is_point ? "marker" : "line", pen.is_point ? "SimpleMarker" : "SimpleLine", index,
      pen.is_point
          ? option("name", "circle") + option("color", colour) + option("outline_color", "#ffffff") +
                option("size", pen.size_mm)
          : option("line_color", colour) + option("line_width", pen.size_mm) +
                option("offset", pen.offset_mm) + option("capstyle", "round") + option("joinstyle", "round"));
}

std::string qml_of(const std::string& renderer) {
  return fmt::format(
      R"(<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'><qgis version="3.22.0" styleCategories="Symbology">{}</qgis>)",
      renderer);
}

}  // namespace

std::string plain_style(const Pen& pen, const char* colour) {
  return qml_of(fmt::format(R"(<renderer-v2 type="singleSymbol"><symbols>{}</symbols></renderer-v2>)",
                            symbol_qml(0, pen, colour)));
}

std::string graduated_style(const Pen& pen, const std::string& value, std::span<const double> limits,
                            std::span<const char* const> colours) {
  constexpr double kAboveAll = 1e9;
  std::string ranges;
  std::string symbols;
  for (std::size_t i = 0; i <= limits.size(); ++i) {
    const double lower = i == 0 ? 0 : limits[i - 1];
    const bool is_last = i == limits.size();
    ranges += fmt::format(R"(<range lower="{}" upper="{}" symbol="{}" label="{}" render="true"/>)", lower,
                          is_last ? kAboveAll : limits[i], i,
                          is_last ? fmt::format("over {}", lower) : fmt::format("up to {}", limits[i]));
    symbols += symbol_qml(i, pen, colours[i]);
  }
  return qml_of(fmt::format(
      R"(<renderer-v2 type="graduatedSymbol" attr="{}" graduatedMethod="GraduatedColor"><ranges>{}</ranges><symbols>{}</symbols></renderer-v2>)",
      markup_escaped(value), ranges, symbols));
}

}  // namespace wayfix
