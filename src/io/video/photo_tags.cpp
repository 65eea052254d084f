#include "io/video/photo_tags.hpp"

#include <fmt/format.h>
#include <cmath>
#include <exiv2/exiv2.hpp>
#include "core/localizer/validation.hpp"
#include "io/support/fix_quality.hpp"
#include "io/support/text.hpp"

namespace wayfix {
namespace {

std::string exif_angle(double degrees) {
  const std::int64_t micro_arcseconds = std::llround(std::abs(degrees) * 3600e6);
  return fmt::format("{}/1 {}/1 {}/1000000", micro_arcseconds / 3'600'000'000,
                     micro_arcseconds / 60'000'000 % 60, micro_arcseconds % 60'000'000);
}

std::string exif_fraction(double value) {
  return fmt::format("{}/1000", std::llround(std::min(std::abs(value), 1e6) * 1000));
}

void write_exif_time(std::int64_t time_ns, Exiv2::ExifData& exif) {
  const std::string iso = format_date_time(time_ns);
  const std::string date = fmt::format("{}:{}:{}", iso.substr(0, 4), iso.substr(5, 2), iso.substr(8, 2));
  exif["Exif.Photo.DateTimeOriginal"] = date + " " + iso.substr(11, 8);
  exif["Exif.Photo.SubSecTimeOriginal"] = iso.substr(20, 3);
  exif["Exif.Photo.OffsetTimeOriginal"] = "+00:00";
  exif["Exif.GPSInfo.GPSDateStamp"] = date;
  exif["Exif.GPSInfo.GPSTimeStamp"] =
      fmt::format("{}/1 {}/1 {}/1000", std::stoi(iso.substr(11, 2)), std::stoi(iso.substr(14, 2)),
                  std::stoi(iso.substr(17, 2) + iso.substr(20, 3)));
}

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
  PhotoTags tags;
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

// From memory: Exiv2 would take some file names for addresses.
auto exiv2_image(const std::string& bytes) {
  Exiv2::LogMsg::setLevel(Exiv2::LogMsg::mute);
  return Exiv2::ImageFactory::open(reinterpret_cast<const Exiv2::byte*>(bytes.data()), std::ssize(bytes));
}

}  // namespace

PhotoTags read_photo_tags(const Path& file) {
  const std::string bytes = read_bytes(file);
  try {
    const auto image = exiv2_image(bytes);
    image->readMetadata();
    return tags_of(image->exifData(), image->xmpData());
  } catch (const std::exception&) {
    return {};
  }
}

Camera camera_of_photo(const PhotoTags& tags, int width, int height) {
  constexpr double kPhoneFocal35mm = 26;
  const double focal_px = std::clamp(tags.focal_35mm.value_or(kPhoneFocal35mm), 8.0, 400.0) *
                          std::hypot(width, height) / kFullFrameDiagonalMm;
  return {width, height, focal_px, focal_px, (width - 1) / 2.0, (height - 1) / 2.0};
}

std::string with_photo_tags(const std::string& jpeg, const PhotoTags& tags) {
  const auto image = exiv2_image(jpeg);
  Exiv2::ExifData& exif = image->exifData();
  exif["Exif.Image.Software"] = "wayfix " WAYFIX_VERSION;
  if (tags.time_ns) write_exif_time(*tags.time_ns, exif);
  if (tags.focal_35mm)
    exif["Exif.Photo.FocalLengthIn35mmFilm"] = static_cast<std::uint16_t>(std::lround(*tags.focal_35mm));
  if (const std::optional<Geodetic>& place = tags.position) {
    exif["Exif.GPSInfo.GPSVersionID"] = "2 3 0 0";
    exif["Exif.GPSInfo.GPSMapDatum"] = "WGS-84";
    exif["Exif.GPSInfo.GPSLatitudeRef"] = place->latitude_deg < 0 ? "S" : "N";
    exif["Exif.GPSInfo.GPSLatitude"] = exif_angle(place->latitude_deg);
    exif["Exif.GPSInfo.GPSLongitudeRef"] = place->longitude_deg < 0 ? "W" : "E";
    exif["Exif.GPSInfo.GPSLongitude"] = exif_angle(place->longitude_deg);
    if (tags.has_altitude) {
      exif["Exif.GPSInfo.GPSAltitudeRef"] = place->altitude_m < 0 ? "1" : "0";
      exif["Exif.GPSInfo.GPSAltitude"] = exif_fraction(place->altitude_m);
    }
  }
  if (tags.accuracy_m) exif["Exif.GPSInfo.GPSHPositioningError"] = exif_fraction(*tags.accuracy_m);
  if (tags.heading_deg) {
    exif["Exif.GPSInfo.GPSImgDirectionRef"] = "T";
    exif["Exif.GPSInfo.GPSImgDirection"] = exif_fraction(std::fmod(*tags.heading_deg + 720, 360));
  }
  image->writeMetadata();
  Exiv2::BasicIo& written = image->io();
  return {reinterpret_cast<const char*>(written.mmap()), written.size()};
}

}  // namespace wayfix
