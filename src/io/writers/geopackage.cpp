#include "io/writers/geopackage.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>
#include <bit>

#include "io/support/text.hpp"

namespace wayfix {
namespace {

using Text = Database::Statement::Text;

constexpr std::int32_t kWgs84 = 4326;

// The tables and rows that the standard requires, in its annex C, and QGIS's own.
constexpr std::array kPackageSchema{
    "PRAGMA application_id = 0x47504B47", "PRAGMA user_version = 10300",
    // The file is staged, so a crash needs no journal.
    "PRAGMA journal_mode = OFF", "PRAGMA synchronous = OFF", "BEGIN",
    "CREATE TABLE gpkg_spatial_ref_sys (srs_name TEXT NOT NULL, srs_id INTEGER NOT NULL PRIMARY KEY, "
    "organization TEXT NOT NULL, "
    "organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL, description TEXT)",
    "INSERT INTO gpkg_spatial_ref_sys VALUES ('Undefined Cartesian SRS', -1, 'NONE', -1, 'undefined', NULL), "
    "('Undefined geographic SRS', 0, 'NONE', 0, 'undefined', NULL), ('WGS 84', 4326, 'EPSG', 4326, "
    R"wkt('GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],)wkt"
    R"wkt(UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]', NULL))wkt",
    "CREATE TABLE gpkg_contents (table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL, identifier "
    "TEXT UNIQUE, description TEXT DEFAULT '', "
    "last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')), min_x DOUBLE, min_y "
    "DOUBLE, max_x DOUBLE, max_y DOUBLE, "
    "srs_id INTEGER REFERENCES gpkg_spatial_ref_sys(srs_id))",
    "CREATE TABLE gpkg_geometry_columns (table_name TEXT NOT NULL UNIQUE REFERENCES "
    "gpkg_contents(table_name), column_name TEXT NOT NULL, "
    "geometry_type_name TEXT NOT NULL, srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys(srs_id), z "
    "TINYINT NOT NULL, m TINYINT NOT NULL, "
    "PRIMARY KEY (table_name, column_name))",
    "CREATE TABLE gpkg_extensions (table_name TEXT, column_name TEXT, extension_name TEXT NOT NULL, "
    "definition TEXT NOT NULL, scope TEXT NOT NULL, "
    "UNIQUE (table_name, column_name, extension_name))",
    "CREATE TABLE layer_styles (id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT, "
    "f_table_schema TEXT, f_table_name TEXT, "
    "f_geometry_column TEXT, styleName TEXT, styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description "
    "TEXT, owner TEXT, ui TEXT, update_time DATETIME)",
    "INSERT INTO gpkg_contents (table_name, data_type, identifier, last_change) VALUES ('layer_styles', "
    "'attributes', 'layer_styles', '')"};

template <class... Values>
void append_bytes(std::string& bytes, Values... values) {
  static_assert(std::endian::native == std::endian::little);
  (bytes.append(reinterpret_cast<const char*>(&values), sizeof values), ...);
}

// The standard's header with an envelope, and then well-known binary.
std::string geometry_blob(const std::vector<Polyline>& lines, GeoPackage::Shape shape,
                          const Eigen::AlignedBox2d& box) {
  constexpr std::uint8_t kLittleEndian = 1;
  constexpr std::uint8_t kHasEnvelope = 2;
  enum : std::uint32_t { kPoint = 1, kLineString = 2, kMultiLineString = 5 };
  std::string bytes = "GP";
  append_bytes(bytes, std::uint8_t{0}, static_cast<std::uint8_t>(kLittleEndian | kHasEnvelope), kWgs84,
               box.min().x(), box.max().x(), box.min().y(), box.max().y(), kLittleEndian);
  if (shape == GeoPackage::Shape::kPoint) {
    append_bytes(bytes, kPoint, lines[0][0].longitude_deg, lines[0][0].latitude_deg);
    return bytes;
  }
  append_bytes(bytes, kMultiLineString, static_cast<std::uint32_t>(lines.size()));
  for (const Polyline& line : lines) {
    append_bytes(bytes, kLittleEndian, kLineString, static_cast<std::uint32_t>(line.size()));
    for (const Geodetic& place : line) append_bytes(bytes, place.longitude_deg, place.latitude_deg);
  }
  return bytes;
}

// They keep the index true when another program edits the layer. Annex F.3 names them, and their events.
void add_index_triggers(const Database& database, const std::string& layer) {
  const std::string index = fmt::format("rtree_{}_geom", layer);
  const std::string has_shape = "(NEW.geom NOTNULL AND NOT ST_IsEmpty(NEW.geom))";
  const std::string enter = fmt::format(
      "INSERT OR REPLACE INTO {} VALUES (NEW.fid, ST_MinX(NEW.geom), ST_MaxX(NEW.geom), ST_MinY(NEW.geom), "
      "ST_MaxY(NEW.geom));",
      index);
  const std::string leave = fmt::format("DELETE FROM {} WHERE id = OLD.fid;", index);
  const auto add = [&](const char* name, const char* event, const std::string& condition,
                       const std::string& action) {
    database.run(fmt::format("CREATE TRIGGER {}_{} AFTER {} ON {} WHEN {} BEGIN {} END", index, name, event,
                             layer, condition, action));
  };
  add("insert", "INSERT", has_shape, enter);
  add("update1", "UPDATE OF geom", "OLD.fid = NEW.fid AND " + has_shape, enter);
  add("update2", "UPDATE OF geom", "OLD.fid = NEW.fid AND NOT " + has_shape, leave);
  add("update3", "UPDATE", "OLD.fid != NEW.fid AND " + has_shape, leave + enter);
  add("update4", "UPDATE", "OLD.fid != NEW.fid AND NOT " + has_shape,
      fmt::format("DELETE FROM {} WHERE id IN (OLD.fid, NEW.fid);", index));
  add("delete", "DELETE", "OLD.geom NOTNULL", leave);
}

}  // namespace

GeoPackage::GeoPackage(const Path& file, const std::vector<Layer>& layers)
    : database_(file, true, [file](const std::string& cause, bool /*is_damage*/) {
        throw std::runtime_error(fmt::format("cannot write {}: {}", file.filename().string(), cause));
      }) {
  for (const char* sql : kPackageSchema) database_.run(sql);
  for (const Layer& layer : layers) add_layer(layer);
}

void GeoPackage::add_layer(const Layer& layer) {
  const char* type = layer.shape == Shape::kPoint ? "POINT" : "MULTILINESTRING";
  database_.run(fmt::format("CREATE TABLE {} (fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, geom {}, {})",
                            layer.name, type, fmt::join(layer.columns, ", ")));
  database_.run(fmt::format("CREATE VIRTUAL TABLE \"rtree_{}_geom\" USING rtree(id, minx, maxx, miny, maxy)",
                            layer.name));
  database_
      .prepare(
          "INSERT INTO gpkg_contents (table_name, data_type, identifier, description, last_change, srs_id) "
          "VALUES (?1, 'features', ?1, ?2, '', ?3)")
      .with_all({Text{layer.name}, Text{layer.description}, std::int64_t{kWgs84}})
      .step();
  database_.run(fmt::format("INSERT INTO gpkg_geometry_columns VALUES ('{}', 'geom', '{}', {}, 0, 0)",
                            layer.name, type, kWgs84));
  database_.run(
      fmt::format("INSERT INTO gpkg_extensions VALUES ('{}', 'geom', 'gpkg_rtree_index', "
                  "'http://www.geopackage.org/spec120/#extension_rtree', 'write-only')",
                  layer.name));
  for (const auto& [name, qml] : layer.styles) {
    database_
        .prepare(
            "INSERT INTO layer_styles VALUES (NULL, '', '', ?1, 'geom', ?2, ?3, '', ?4, ?2, '', NULL, NULL)")
        .with_all({Text{layer.name}, Text{name}, Text{qml}, std::int64_t{name == layer.styles.front().first}})
        .step();
  }
  const std::vector<char> marks(layer.columns.size() + 2, '?');
  layers_.emplace(
      layer.name,
      Open{layer.shape,
           database_.prepare(fmt::format("INSERT INTO {} VALUES ({})", layer.name, fmt::join(marks, ","))),
           database_.prepare(fmt::format("INSERT INTO rtree_{}_geom VALUES (?, ?, ?, ?, ?)", layer.name))});
}

void GeoPackage::add(const std::string& layer, const std::vector<Polyline>& lines,
                     const std::vector<Field>& fields) {
  Open& open = layers_.at(layer);
  Eigen::AlignedBox2d box;
  for (const Polyline& line : lines) {
    for (const Geodetic& place : line) box.extend(Vector2d(place.longitude_deg, place.latitude_deg));
  }
  std::vector<Field::Value> values{++open.count,
                                   box.isEmpty() ? Field::Value() : geometry_blob(lines, open.shape, box)};
  for (const Field& field : fields) values.push_back(field.value);
  open.insert.with_all(values).step();
  if (box.isEmpty()) return;
  open.index.with(open.count, box.min().x(), box.max().x(), box.min().y(), box.max().y()).step();
  open.extent.extend(box);
}

void GeoPackage::finish(std::int64_t changed_ns) {
  for (const auto& [name, open] : layers_) {
    add_index_triggers(database_, name);
    if (open.extent.isEmpty()) continue;
    database_
        .prepare("UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ? WHERE table_name = ?")
        .with_all({open.extent.min().x(), open.extent.min().y(), open.extent.max().x(), open.extent.max().y(),
                   Text{name}})
        .step();
  }
  database_.run(fmt::format("UPDATE gpkg_contents SET last_change = '{}'", format_date_time(changed_ns)));
  database_.run("COMMIT");
}

}  // namespace wayfix
