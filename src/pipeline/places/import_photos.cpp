#include <opencv2/imgproc.hpp>
#include "io/support/in_parallel.hpp"
#include "io/video/photo_list.hpp"
#include "pipeline/places/importers.hpp"
#include "pipeline/places/panorama.hpp"

namespace wayfix {
namespace {

struct IndexedView {
  View view;
  std::vector<std::pair<double, ImageFeatures>> sides;
};

// Photos without a heading are taken to look along the way that they were taken on.
double course_at(const std::vector<ListedPhoto>& photos, std::size_t index) {
  constexpr std::size_t kReach = 2;
  const auto place = [&](std::size_t i) {
    return photos[std::min(i, photos.size() - 1)].tags.position.value_or(Geodetic());
  };
  const Vector3d step = enu_offset(place(index - std::min(index, kReach)), place(index + kReach));
  return std::atan2(step.x(), step.y());
}

void store_panorama(const Image& image, IndexedView& indexed) {
  constexpr int kQuality = 75;
  constexpr int kSides = 4;
  constexpr int kIndexedWidthPx = 560;
  Image stored{kPanoramaWidth, kPanoramaWidth / 2,
               std::vector<std::uint8_t>(kPanoramaWidth * kPanoramaWidth / 2)};
  const cv::Mat into(stored.height, stored.width, CV_8U, stored.pixels.data());
  cv::resize(cv::Mat(image.height, image.width, CV_8U, const_cast<std::uint8_t*>(image.pixels.data())), into,
             into.size(), 0, 0, cv::INTER_AREA);
  indexed.view.kind = View::Kind::kPanorama;
  indexed.view.jpeg = encode_jpeg(stored, kQuality);
  for (int i = 0; i < kSides; ++i) {
    const double heading_rad = heading_of(indexed.view.R_enu_cam) + 2 * kPi * i / kSides;
    indexed.sides.emplace_back(heading_rad,
                               side_of(indexed.view, stored, heading_rad, kIndexedWidthPx).features);
  }
}

IndexedView photo_view(const std::vector<ListedPhoto>& photos, std::size_t index) {
  constexpr double kPhoneAccuracyM = 5;
  const auto& [file, tags, credit] = photos[index];
  Image image;
  read_image(file, image);
  image.turn(tags.quarter_turns);
  const bool is_panorama = tags.is_panorama || (image.width == 2 * image.height && !tags.focal_35mm);
  if (is_panorama && std::abs(image.width - 2 * image.height) > 2)
    throw InputError(file, 0, "the panorama is cropped",
                     "Give one of the whole sphere, twice as wide as high");
  IndexedView indexed{
      {View::Kind::kPhoto, file.filename().string() + (credit.empty() ? "" : ", " + credit),
       tags.position.value_or(Geodetic()), tags.has_altitude,
       camera_attitude(tags.heading_deg ? *tags.heading_deg * kDegree : course_at(photos, index),
                       tags.pitch_deg * kDegree, tags.roll_deg * kDegree),
       std::clamp(tags.accuracy_m.value_or(kPhoneAccuracyM), 0.02, 100.0) / kRadius68PerSigma,
       // A panorama comes from a levelled rig; a photo from a hand, with a compass.
       (!tags.heading_deg ? 60
        : is_panorama     ? 3
                          : 20) *
           kDegree,
       (is_panorama ? 2 : 12) * kDegree}};
  if (is_panorama) {
    store_panorama(image, indexed);
  } else {
    indexed.view.features =
        find_features(image.view(), camera_of_photo(tags, image.width, image.height), Detail::kPhoto);
  }
  return indexed;
}

}  // namespace

void import_photos(const Path& folder, const MapTarget& target) {
  constexpr std::size_t kAtOnce = 16;
  std::vector<ListedPhoto> photos = list_photos(folder, target.warnings);
  const auto unplaced = std::erase_if(photos, [](const ListedPhoto& photo) { return !photo.tags.position; });
  if (photos.empty())
    throw InputError(folder, 0, "no photo has a position",
                     "Geotag them, or add a CSV with the columns file, latitude, longitude and heading");
  target.warnings.note_count(folder, unplaced, "photos without a position were left out");
  PlaceMap& map = target.open({});
  for (std::size_t first = 0; first < photos.size(); first += kAtOnce) {
    std::vector<IndexedView> views(std::min(kAtOnce, photos.size() - first));
    in_parallel(views.size(), target.threads,
                [&](std::size_t i) { views[i] = photo_view(photos, first + i); });
    for (const IndexedView& indexed : views) map.add(indexed.view, indexed.sides);
    target.on_progress(static_cast<double>(first + views.size()) / static_cast<double>(photos.size()));
  }
}

}  // namespace wayfix
