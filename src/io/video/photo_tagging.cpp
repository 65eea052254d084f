#include "io/video/photo_tagging.hpp"

#include <fmt/format.h>

#include <cmath>

#include "io/support/text.hpp"
#include "io/video/exif.hpp"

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

template <class Data, class Test>
void erase_keys(Data& data, const Test& is_stale) {
  for (auto datum = data.begin(); datum != data.end();)
    datum = is_stale(datum->key()) ? data.erase(datum) : std::next(datum);
}

void write_time(std::int64_t time_ns, bool is_utc, Exiv2::ExifData& exif) {
  const std::string iso = format_date_time(time_ns);
  const std::string date = fmt::format("{}:{}:{}", iso.substr(0, 4), iso.substr(5, 2), iso.substr(8, 2));
  exif["Exif.Photo.DateTimeOriginal"] = date + " " + iso.substr(11, 8);
  exif["Exif.Photo.SubSecTimeOriginal"] = iso.substr(20, 3);
  if (!is_utc) return;
  exif["Exif.Photo.OffsetTimeOriginal"] = "+00:00";
  exif["Exif.GPSInfo.GPSDateStamp"] = date;
  exif["Exif.GPSInfo.GPSTimeStamp"] =
      fmt::format("{}/1 {}/1 {}/1000", std::stoi(iso.substr(11, 2)), std::stoi(iso.substr(14, 2)),
                  std::stoi(iso.substr(17, 2) + iso.substr(20, 3)));
}

void write_place(const PhotoTags& tags, Exiv2::ExifData& exif) {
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
  if (tags.heading_deg && exif.findKey(Exiv2::ExifKey("Exif.GPSInfo.GPSImgDirection")) == exif.end()) {
    exif["Exif.GPSInfo.GPSImgDirectionRef"] = "T";
    exif["Exif.GPSInfo.GPSImgDirection"] = exif_fraction(std::fmod(*tags.heading_deg + 720, 360));
  }
}

// Those that EXIF 2.32 requires of a compressed image, where they are missing.
void add_required_tags(Exiv2::Image& image) {
  Exiv2::ExifData& exif = image.exifData();
  const std::string width = std::to_string(image.pixelWidth());
  const std::string height = std::to_string(image.pixelHeight());
  for (const auto& [key, value] : std::initializer_list<std::pair<const char*, std::string>>{
           {"Exif.Image.XResolution", "72/1"},
           {"Exif.Image.YResolution", "72/1"},
           {"Exif.Image.ResolutionUnit", "2"},
           {"Exif.Image.YCbCrPositioning", "1"},
           {"Exif.Photo.ExifVersion", "48 50 51 50"},
           {"Exif.Photo.ComponentsConfiguration", "1 2 3 0"},
           {"Exif.Photo.FlashpixVersion", "48 49 48 48"},
           {"Exif.Photo.ColorSpace", "1"},
           {"Exif.Photo.PixelXDimension", width},
           {"Exif.Photo.PixelYDimension", height}}) {
    if (exif.findKey(Exiv2::ExifKey(key)) == exif.end()) exif[key] = value;
  }
}

std::string written_with(Exiv2::Image& image, const PhotoTags& tags) {
  if (tags.time_ns) write_time(*tags.time_ns, tags.has_zone, image.exifData());
  write_place(tags, image.exifData());
  add_required_tags(image);
  image.writeMetadata();
  Exiv2::BasicIo& written = image.io();
  return {reinterpret_cast<const char*>(written.mmap()), written.size()};
}

}  // namespace

std::string with_photo_tags(const std::string& jpeg, const PhotoTags& tags) {
  const auto image = exiv2_image(jpeg);
  Exiv2::ExifData& exif = image->exifData();
  exif["Exif.Image.Software"] = "wayfix " WAYFIX_VERSION;
  if (!tags.make.empty()) exif["Exif.Image.Make"] = tags.make;
  if (!tags.model.empty()) exif["Exif.Image.Model"] = tags.model;
  if (tags.focal_35mm)
    exif["Exif.Photo.FocalLengthIn35mmFilm"] = static_cast<std::uint16_t>(std::lround(*tags.focal_35mm));
  if (tags.is_panorama) {
    Exiv2::XmpData& xmp = image->xmpData();
    xmp["Xmp.GPano.ProjectionType"] = "equirectangular";
    // Mapillary takes a picture for a full sphere only if these sizes agree.
    for (const std::string area : {"Xmp.GPano.FullPano", "Xmp.GPano.CroppedAreaImage"}) {
      xmp[area + "WidthPixels"] = std::to_string(image->pixelWidth());
      xmp[area + "HeightPixels"] = std::to_string(image->pixelHeight());
    }
    xmp["Xmp.GPano.CroppedAreaLeftPixels"] = "0";
    xmp["Xmp.GPano.CroppedAreaTopPixels"] = "0";
  }
  return written_with(*image, tags);
}

std::string retagged_photo(const Path& file, const PhotoTags& tags) {
  std::string jpeg = read_bytes(file);
  PhotoMetadata own = metadata_of(jpeg, file);
  if (!jpeg.starts_with("\xff\xd8")) {
    Image pixels = Image::for_colour();
    decode_image(jpeg, file, pixels);
    jpeg = encode_jpeg(pixels, kPhotoQuality);
  }
  // Panoramax would read an old position or time from the XMP first.
  erase_keys(own.xmp, [](const std::string& key) {
    return key.starts_with("Xmp.exif.GPSL") || key == "Xmp.exif.GPSTimeStamp" ||
           key == "Xmp.exif.DateTimeOriginal";
  });
  try {
    const auto image = exiv2_image(jpeg);
    image->setExifData(own.exif);
    image->setXmpData(own.xmp);
    return written_with(*image, tags);
  } catch (const std::exception& error) {
    throw InputError(file, 0, std::string("its tags cannot be written: ") + error.what(), "Copy it again");
  }
}

}  // namespace wayfix
