#pragma once

#include <span>
#include <string>

// Styles of layers, in QGIS's QML.
namespace wayfix {

/// How a layer's features are drawn. Sizes are in millimetres on the screen.
struct Pen {
  bool is_point = false;
  double size_mm = 0.5;
  /// A line is drawn this far to its right, so that both directions of a street show.
  double offset_mm = 0;
};

/// Colours are such as "#2c7bb6".
std::string plain_style(const Pen& pen, const char* colour);

/// By the value of a column or an expression, with one colour more than there are `limits`.
std::string graduated_style(const Pen& pen, const std::string& value, std::span<const double> limits,
                            std::span<const char* const> colours);

}  // namespace wayfix
