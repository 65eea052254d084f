#pragma once

#include <Eigen/Geometry>
#include <map>
#include <optional>

#include "io/support/database.hpp"
#include "io/support/polyline.hpp"

namespace wayfix {

/// Writes features in WGS 84 to the OGC's GeoPackage Encoding Standard 1.3, with spatial indices, and with
/// styles in the table that QGIS reads. The same features give the same bytes. Throws std::runtime_error.
class GeoPackage {
 public:
  /// One of a feature's fields. An empty text and an empty optional are NULL.
  struct Field {
    Field(std::int64_t whole) : value(whole) {}
    Field(int whole) : value(std::int64_t{whole}) {}
    Field(bool truth) : value(std::int64_t{truth}) {}
    Field(double real) : value(real) {}
    Field(const std::string& text) : value(text.empty() ? Value() : Value(Database::Statement::Text{text})) {}
    template <class Known>
    Field(const std::optional<Known>& known) : value(known ? Field(*known).value : Value()) {}

    using Value = Database::Statement::Value;
    Value value;
  };

  enum class Shape { kPoint, kLines };

  struct Layer {
    std::string name;
    std::string description;
    Shape shape = Shape::kLines;
    /// As SQL has them: "name TEXT".
    std::vector<std::string> columns;
    /// Names and QML; the first is the default.
    std::vector<std::pair<std::string, std::string>> styles;
  };

  /// The file must not be there yet.
  GeoPackage(const Path& file, const std::vector<Layer>& layers);

  /// A point is one line of one place. With no lines the geometry is NULL.
  void add(const std::string& layer, const std::vector<Polyline>& lines, const std::vector<Field>& fields);

  /// The time is given as that of the content's last change.
  void finish(std::int64_t changed_ns);

 private:
  struct Open {
    Shape shape;
    Database::Statement insert;
    Database::Statement index;
    Eigen::AlignedBox2d extent;
    std::int64_t count = 0;
  };

  void add_layer(const Layer& layer);

  Database database_;
  std::map<std::string, Open> layers_;
};

}  // namespace wayfix
