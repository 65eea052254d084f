#include "io/video/photo_tags.hpp"

#include <cmath>
#include "core/localizer/validation.hpp"
#include "io/support/fix_quality.hpp"
#include "io/support/text.hpp"
#include "io/video/exif.hpp"

namespace wayfix {
namespace {

// The fix may be older than the photo, so its time gives only the zone, which is a multiple of a quarter of
// an hour.
void take_zone_of_fix(std::optional<std::int64_t> day_ns, std::optional<double> hours, PhotoTags& tags) {
  constexpr double kQuarterS = 900;
  if (!day_ns || !hours || *hours < 0 || *hours > 24) return;
  const std::int64_t fixed_ns = *day_ns + std::llround(*hours * 3600e9);
  const std::int64_t local_ns = tags.time_ns.value_or(fixed_ns);
  const double quarters =
      std::round((static_cast<double>(local_ns) - static_cast<double>(fixed_ns)) / 1e9 / kQuarterS);
  tags.has_zone = std::abs(quarters) <= 14 * 4;
  tags.time_ns = local_ns - (tags.has_zone ? std::llround(quarters * kQuarterS * 1e9) : 0);
}

PhotoTags tags_of(const Exiv2::ExifData& exif, const Exiv2::XmpData& xmp) {
  const auto text = [&](const char* key) {
    const auto found = exif.findKey(Exiv2::ExifKey(key));
    return found == exif.end() ? std::string() : found->toString();
  };
  // Degrees, minutes and seconds add up; a plain number has only the first.
  const auto number = [&](const char* key) -> std::optional<double> {
    const std::string all = text(key);
    std::vector<std::string_view> parts;
    split_cells(all, ' ', parts);
    double sum = 0;
    for (auto part = parts.rbegin(); part != parts.rend(); ++part) {
      const std::size_t slash = part->find('/');
      sum = sum / 60 +
            parse_number(part->substr(0, slash)).value_or(0) /
                (slash == std::string_view::npos ? 1 : parse_number(part->substr(slash + 1)).value_or(0));
    }
    return parts.empty() || !std::isfinite(sum) ? std::nullopt : std::optional(sum);
  };
  PhotoTags tags{.has_zone = false, .make = text("Exif.Image.Make"), .model = text("Exif.Image.Model")};
  const auto latitude = number("Exif.GPSInfo.GPSLatitude");
  const auto longitude = number("Exif.GPSInfo.GPSLongitude");
  const auto altitude = number("Exif.GPSInfo.GPSAltitude");
  const Geodetic place{latitude.value_or(0) * (text("Exif.GPSInfo.GPSLatitudeRef") == "S" ? -1 : 1),
                       longitude.value_or(0) * (text("Exif.GPSInfo.GPSLongitudeRef") == "W" ? -1 : 1),
                       altitude.value_or(0) * (text("Exif.GPSInfo.GPSAltitudeRef") == "1" ? -1 : 1)};
  if (latitude && longitude && is_valid(place) && !is_no_fix(place)) tags.position = place;
  tags.has_altitude = altitude.has_value();
  tags.accuracy_m = if_above(number("Exif.GPSInfo.GPSHPositioningError"), 0);
  tags.heading_deg = number("Exif.GPSInfo.GPSImgDirection");
  tags.focal_35mm = if_above(number("Exif.Photo.FocalLengthIn35mmFilm"), 0);
  const double orientation = number("Exif.Image.Orientation").value_or(1);
  tags.quarter_turns = orientation == 6 ? 1 : orientation == 3 ? 2 : orientation == 8 ? 3 : 0;
  if (std::string time = text("Exif.Photo.DateTimeOriginal"); time.size() >= 19) {
    time[4] = time[7] = '-';
    tags.time_ns =
        parse_date_time(time + (time.size() > 19 ? "" : "." + text("Exif.Photo.SubSecTimeOriginal") + "0") +
                        text("Exif.Photo.OffsetTimeOriginal"));
    tags.has_zone = !text("Exif.Photo.OffsetTimeOriginal").empty();
  }
  if (std::string date = text("Exif.GPSInfo.GPSDateStamp"); date.size() == 10 && !tags.has_zone) {
    date[4] = date[7] = '-';
    take_zone_of_fix(parse_date_time(date + "T00:00:00"), number("Exif.GPSInfo.GPSTimeStamp"), tags);
  }
  for (const Exiv2::Xmpdatum& datum : xmp) {
    const std::optional<double> value = parse_number(datum.toString());
    if (datum.key() == "Xmp.GPano.ProjectionType") tags.is_panorama = datum.toString() == "equirectangular";
    // Cameras without a compass write 0.
    if (datum.key() == "Xmp.GPano.PoseHeadingDegrees" && value.value_or(0) != 0) tags.heading_deg = value;
    if (datum.key() == "Xmp.GPano.PosePitchDegrees") tags.pitch_deg = value.value_or(0);
    if (datum.key() == "Xmp.GPano.PoseRollDegrees") tags.roll_deg = value.value_or(0);
  }
  return tags;
}

}  // namespace

PhotoMetadata metadata_of(const std::string& bytes, const Path& file) try {
  if (!is_heic(bytes)) {
    const auto image = exiv2_image(bytes);
    return {image->exifData(), image->xmpData()};
  }
  PhotoMetadata metadata;
  const std::string exif = exif_of_heic(bytes, file);
  Exiv2::ExifParser::decode(metadata.exif, reinterpret_cast<const Exiv2::byte*>(exif.data()), exif.size());
  // The decoder has turned the pixels already.
  metadata.exif["Exif.Image.Orientation"] = std::uint16_t{1};
  return metadata;
} catch (const InputError&) {
  return {};
} catch (const std::runtime_error&) {
  if (is_heic(bytes)) throw;  // libheif is missing.
  return {};
} catch (const std::exception&) {
  return {};
}

PhotoTags read_photo_tags(const Path& file) {
  const PhotoMetadata metadata = metadata_of(read_bytes(file), file);
  try {
    return tags_of(metadata.exif, metadata.xmp);
  } catch (const std::exception&) {
    return {.has_zone = false};
  }
}

Camera camera_of_photo(const PhotoTags& tags, int width, int height) {
  constexpr double kPhoneFocal35mm = 26;
  const double focal_px = std::clamp(tags.focal_35mm.value_or(kPhoneFocal35mm), 8.0, 400.0) *
                          std::hypot(width, height) / kFullFrameDiagonalMm;
  return {width, height, focal_px, focal_px, (width - 1) / 2.0, (height - 1) / 2.0};
}

}  // namespace wayfix
