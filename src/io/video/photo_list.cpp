#include "io/video/photo_list.hpp"

#include <set>
#include "core/localizer/validation.hpp"
#include "io/support/fix_quality.hpp"
#include "io/support/table.hpp"

namespace wayfix {
namespace {

void apply_photo_table(const Path& file, std::map<Path, ListedPhoto>& photos, Warnings& warnings) {
  Table table(file, warnings);
  const auto name = table.column({"file", "filename", "name", "image"});
  const auto latitude = table.column({"latitude", "lat"});
  const auto longitude = table.column({"longitude", "lon", "lng"});
  if (!name || !latitude || !longitude)
    throw InputError(file, 1, "the columns file, latitude and longitude are needed",
                     "Name them in the first line");
  const auto credit = table.column({"credit"});
  while (table.next()) {
    const auto found = photos.find(Path(table.cell(*name)).filename());
    if (found == photos.end())
      table.fail("there is no photo " + excerpt(table.cell(*name)), "Copy it here, or remove the row");
    PhotoTags& tags = found->second.tags;
    const std::optional<double> altitude = table.optional_number(table.column({"altitude", "alt"}));
    tags.position = {table.number(*latitude), table.number(*longitude), altitude.value_or(0)};
    if (!is_valid(*tags.position))
      table.fail("the place is not on the Earth", "Check the order of latitude and longitude");
    tags.has_altitude = altitude.has_value();
    if (const auto heading =
            table.optional_number(table.column({"heading", "azimuth", "compassangle", "bearing"})))
      tags.heading_deg = heading;
    tags.pitch_deg = table.optional_number(table.column({"pitch"})).value_or(tags.pitch_deg);
    tags.roll_deg = table.optional_number(table.column({"roll"})).value_or(tags.roll_deg);
    if (const auto accuracy =
            if_above(table.optional_number(table.column({"accuracy", "horizontalaccuracy"})), 0))
      tags.accuracy_m = accuracy;
    if (const auto sequence = table.column({"sequence"})) found->second.sequence = table.cell(*sequence);
    if (const auto projection = table.column({"projection"}))
      tags.is_panorama = table.cell(*projection) == "equirectangular";
    if (credit) found->second.credit = table.cell(*credit);
  }
}

}  // namespace

bool is_photo(const Path& file) {
  const std::string ending = lower_case(file.extension().string());
  return ending == ".jpg" || ending == ".jpeg" || ending == ".png" || ending == ".heic" || ending == ".heif";
}

std::vector<ListedPhoto> list_photos(const Path& folder, Warnings& warnings) {
  std::map<Path, ListedPhoto> photos;
  std::set<Path> tables;
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
    const Path& file = entry.path();
    if (file.filename().string().starts_with('.')) continue;
    if (is_photo(file)) photos[file.filename()] = {file, read_photo_tags(file)};
    if (lower_case(file.extension().string()) == ".csv") tables.insert(file);
  }
  if (photos.empty())
    throw InputError(folder, 0, "there is no JPEG, PNG or HEIC here", "Give a folder of photos");
  for (const Path& table : tables) apply_photo_table(table, photos, warnings);
  std::vector<ListedPhoto> listed;
  listed.reserve(photos.size());
  for (auto& [name, photo] : photos) listed.push_back(std::move(photo));
  return listed;
}

}  // namespace wayfix
