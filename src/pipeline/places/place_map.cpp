#include "pipeline/places/place_map.hpp"

#include <fmt/format.h>
#include <bit>
#include <map>
#include <set>
#include "core/localizer/validation.hpp"
#include "io/support/bytes.hpp"
#include "io/support/text.hpp"
#include "pipeline/places/words.hpp"

namespace wayfix {
namespace {

constexpr int kPlacesFormat = 1;
constexpr int kApplicationId = 0x57464958;  // "WFIX"
// An entry of the index names a view and, in steps of this size, the heading of its picture.
constexpr std::int64_t kHeadingSteps = 64;

Database::OnFailure place_map_failure(const Path& file) {
  return [file](const std::string& cause, bool is_damage) {
    if (is_damage)
      throw InputError(file, 0, "the place map is damaged: " + cause, "Copy it again, or build it again");
    throw std::runtime_error("the place map " + file.string() + " cannot be used: " + cause);
  };
}

Path existing(const Path& file) {
  if (read_head(file, 15) != "SQLite format 3")
    throw InputError(file, 0, "this is not a place map", "Make one with wayfix places");
  return file;
}

std::string encode_frame(const MapFrame& frame) {
  const Quaterniond& q = frame.T_enu_own.rotation;
  const Vector3d& t = frame.T_enu_own.translation;
  std::string bytes;
  for (const double value : {frame.is_on_earth ? 1.0 : 0.0, frame.has_own_frame ? 1.0 : 0.0,
                             frame.origin.latitude_deg, frame.origin.longitude_deg, frame.origin.altitude_m,
                             q.w(), q.x(), q.y(), q.z(), t.x(), t.y(), t.z(), frame.metres_per_unit})
    append_number(bytes, value);
  return bytes;
}

MapFrame decode_frame(std::string_view bytes) {
  const auto at = [&](std::size_t index) { return number_at<double>(bytes, 8 * index); };
  return {at(0) != 0,
          at(1) != 0,
          {at(2), at(3), at(4)},
          {{at(5), at(6), at(7), at(8)}, {at(9), at(10), at(11)}},
          at(12)};
}

}  // namespace

void MapFrame::place(const Pose& T_own_cam, View& view) const {
  view.position = LocalFrame(origin).to_geodetic(T_enu_own * (metres_per_unit * T_own_cam.translation));
  view.R_enu_cam = T_enu_own.rotation * T_own_cam.rotation;
}

Pose MapFrame::own_pose(const Geodetic& position, const Quaterniond& R_enu_cam) const {
  Pose pose = T_enu_own.inverse() * Pose{R_enu_cam, LocalFrame(origin).to_local(position)};
  pose.translation /= metres_per_unit;
  return pose;
}

MapFrame frame_off_earth(const std::vector<Pose>& T_own_cam, double metres_per_unit) {
  constexpr double kLevelCosine = 0.97;
  Vector3d up = Vector3d::Zero();
  for (const Pose& pose : T_own_cam) up -= pose.rotation * Vector3d::UnitY();
  // A frame that is nearly level by one of its axes was levelled by gravity, or by a camera like these.
  int axis = 0;
  if (up.normalized().cwiseAbs().maxCoeff(&axis) > kLevelCosine || up.isZero())
    up = Vector3d::Unit(axis) * (up[axis] < 0 ? -1 : 1);
  const Quaterniond R_enu_own = frame_from(Vector3d::Unit((axis + 1) % 3), up.normalized()).conjugate();
  return {false,
          true,
          {},
          {R_enu_own, R_enu_own * -T_own_cam.front().translation * metres_per_unit},
          metres_per_unit};
}

PlaceMap::PlaceMap(const Path& file)
    : file_(file), database_(existing(file), false, place_map_failure(file)) {
  open();
  has_sequences_ = database_.run("SELECT count(*) FROM sqlite_master WHERE name = 'sequences'") > 0;
}

PlaceMap::PlaceMap(const Path& file, const MapFrame& frame)
    : file_(file), database_(file, true, place_map_failure(file)) {
  // The file is a staged copy, so it needs no journal of its own.
  database_.run("PRAGMA journal_mode = OFF");
  database_.run("PRAGMA cache_size = -65536");
  database_.run("BEGIN");
  // A map of release 0.1.0 lacks this table, and that release passes over it, so the format stays the same.
  has_sequences_ = true;
  const std::string add_sequences =
      "CREATE TABLE IF NOT EXISTS sequences (id INTEGER PRIMARY KEY, sequence INTEGER)";
  if (database_.run("PRAGMA user_version") != 0) {
    open();
    database_.run(add_sequences);
    return;
  }
  frame_ = frame;
  database_.run(fmt::format("PRAGMA application_id = {}", kApplicationId));
  database_.run(fmt::format("PRAGMA user_version = {}", kPlacesFormat));
  database_.run("CREATE TABLE frame (numbers BLOB)");
  database_.run("CREATE TABLE views (id INTEGER PRIMARY KEY, data BLOB)");
  database_.run(add_sequences);
  database_.run("CREATE VIRTUAL TABLE places USING rtree_i32(id, south, north, west, east)");
  database_.run(
      "CREATE TABLE words (key INTEGER, entry INTEGER, signature INTEGER, PRIMARY KEY (key, entry)) WITHOUT "
      "ROWID");
  database_.prepare("INSERT INTO frame VALUES (?)").with(encode_frame(frame)).step();
}

void PlaceMap::open() {
  if (database_.run("PRAGMA application_id") != kApplicationId)
    throw InputError(file_, 0, "this is not a place map", "Make one with wayfix places");
  if (database_.run("PRAGMA user_version") > kPlacesFormat)
    throw InputError(file_, 0, "a newer wayfix wrote this place map", "Update wayfix");
  if (database_.run("PRAGMA page_count") * database_.run("PRAGMA page_size") !=
      static_cast<std::int64_t>(std::filesystem::file_size(file_)))
    refuse("it is truncated");
  Database::Statement select = database_.prepare("SELECT numbers FROM frame");
  frame_ = decode_frame(select.step() ? select.bytes() : "");
  if (!is_valid(frame_.origin) || !is_valid(PoseSample{0, frame_.T_enu_own}) ||
      !(frame_.metres_per_unit > 1e-9 && frame_.metres_per_unit < 1e9))
    refuse("its frame is not a similarity");
}

void PlaceMap::refuse(const std::string& cause) const {
  throw InputError(file_, 0, "the place map is damaged: " + cause, "Copy it again, or build it again");
}

std::int64_t PlaceMap::size() const {
  return database_.run("SELECT max(id) FROM views");
}

void PlaceMap::add(const View& view, const std::vector<std::pair<double, ImageFeatures>>& sides) {
  constexpr std::size_t kMostIndexed = 400;
  const std::int64_t id = size() + 1;
  database_.prepare("INSERT INTO views VALUES (?, ?)").with(id, encode_view(view)).step();
  if (view.sequence != 0)
    database_.prepare("INSERT INTO sequences VALUES (?, ?)").with(id, view.sequence).step();
  const std::int64_t north = std::llround(view.position.latitude_deg * 1e7);
  const std::int64_t east = std::llround(view.position.longitude_deg * 1e7);
  database_.prepare("INSERT INTO places VALUES (?, ?, ?, ?, ?)").with(id, north, north, east, east).step();
  Database::Statement insert = database_.prepare("INSERT OR IGNORE INTO words VALUES (?, ?, ?)");
  const auto index = [&](double heading_rad, const ImageFeatures& features) {
    const std::int64_t step =
        (std::llround(wrap_angle(heading_rad) / (2 * kPi) * kHeadingSteps) + kHeadingSteps) % kHeadingSteps;
    for (std::size_t i = 0; i < std::min(kMostIndexed, features.descriptors.size()); ++i) {
      const Word word = word_of(features.descriptors[i]);
      insert.with(word.key, id * kHeadingSteps + step, std::bit_cast<std::int64_t>(word.signature)).step();
    }
  };
  index(heading_of(view.R_enu_cam), view.features);
  for (const auto& [heading_rad, features] : sides) index(heading_rad, features);
}

void PlaceMap::commit() {
  database_.run("COMMIT");
}

View PlaceMap::view(std::int64_t id) const {
  Database::Statement select = database_.prepare("SELECT data FROM views WHERE id = ?");
  std::optional<View> view = decode_view(select.with(id).step() ? select.bytes() : "");
  if (!view) refuse(fmt::format("view {} fails its checksum", id));
  view->id = id;
  if (has_sequences_) {
    Database::Statement sequence = database_.prepare("SELECT sequence FROM sequences WHERE id = ?");
    if (sequence.with(id).step()) view->sequence = sequence.integer();
  }
  return std::move(*view);
}

std::vector<PlaceMap::Hit> PlaceMap::near(const Geodetic& place, double radius_m) const {
  const Vector2d reach = (1e7 * radius_m / metres_per_degree(place.latitude_deg).array()).min(18e8);
  Database::Statement select = database_.prepare(
      "SELECT id, south, west FROM places WHERE north >= ? AND south <= ? AND east >= ? AND west <= ?");
  std::vector<Hit> hits;
  for (const double turn_deg :
       {0.0, place.longitude_deg < 0 ? 360.0 : -360.0}) {  // Across the date line too.
    const Vector2d centre = 1e7 * Vector2d(place.longitude_deg + turn_deg, place.latitude_deg);
    for (select.with(centre.y() - reach.y(), centre.y() + reach.y(), centre.x() - reach.x(),
                     centre.x() + reach.x());
         select.step();) {
      const Geodetic found{1e-7 * static_cast<double>(select.integer(1)),
                           1e-7 * static_cast<double>(select.integer(2)), place.altitude_m};
      if (const double distance_m = enu_offset(place, found).norm(); distance_m <= radius_m)
        hits.push_back({select.integer(), 0, distance_m});
    }
  }
  std::sort(hits.begin(), hits.end(),
            [](const Hit& a, const Hit& b) { return std::pair(a.score, a.id) < std::pair(b.score, b.id); });
  return hits;
}

std::vector<PlaceMap::Hit> PlaceMap::alike(const ImageFeatures& features, std::size_t most,
                                           const std::function<bool(std::int64_t)>& allowed) const {
  constexpr std::size_t kMostAsked = 1200;
  constexpr int kFarthestBits = 16;
  // A word that this many views have says little, and would make a query slow down as the map grows.
  constexpr std::size_t kCommonest = 256;
  Database::Statement select =
      database_.prepare(fmt::format("SELECT entry, signature FROM words WHERE key = ? LIMIT {}", kCommonest));
  std::map<std::int64_t, double> votes;
  std::vector<std::pair<std::int64_t, double>> found;
  for (std::size_t i = 0; i < std::min(kMostAsked, features.descriptors.size()); ++i) {
    const Word word = word_of(features.descriptors[i]);
    found.clear();
    for (const std::int32_t flipped :
         {0, word.doubtful[0], word.doubtful[1], word.doubtful[0] | word.doubtful[1]}) {
      for (select.with(word.key ^ flipped); select.step();) {
        const int bits = std::popcount(word.signature ^ std::bit_cast<std::uint64_t>(select.integer(1)));
        if (bits <= kFarthestBits && allowed(select.integer() / kHeadingSteps))
          found.emplace_back(select.integer(), std::exp(-square(bits / 10.0)));
      }
    }
    for (const auto& [entry, likeness] : found) votes[entry] += likeness / std::sqrt(found.size());
  }
  std::vector<Hit> hits;
  hits.reserve(votes.size());
  for (const auto& [entry, score] : votes)
    hits.push_back(
        {entry / kHeadingSteps, 2 * kPi * static_cast<double>(entry % kHeadingSteps) / kHeadingSteps, score});
  std::stable_sort(hits.begin(), hits.end(), [](const Hit& a, const Hit& b) { return a.score > b.score; });
  hits.resize(std::min(hits.size(), most));
  return hits;
}

}  // namespace wayfix
