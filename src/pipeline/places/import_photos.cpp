#include <opencv2/imgproc.hpp>
#include "io/support/in_parallel.hpp"
#include "io/video/photo_list.hpp"
#include "pipeline/places/importers.hpp"
#include "pipeline/places/panorama.hpp"
#include "pipeline/places/sequences.hpp"

namespace wayfix {
namespace {

struct IndexedView {
  View view;
  std::vector<std::pair<double, ImageFeatures>> sides;
  /// Of each side, against the view.
  std::vector<Quaterniond> side_turns = {};
  bool has_heading = true;

  [[nodiscard]] PanoramaSides turned_sides() const {
    PanoramaSides turned;
    for (std::size_t i = 0; i < sides.size(); ++i) turned.emplace_back(side_turns[i], &sides[i].second);
    return turned;
  }
};

Image no_wider_than(const Image& panorama, int most_px) {
  const int width = std::min(panorama.width, most_px);
  Image result{width, width / 2, std::vector<std::uint8_t>(static_cast<std::size_t>(width) * (width / 2))};
  const cv::Mat into(result.height, result.width, CV_8U, result.pixels.data());
  cv::resize(
      cv::Mat(panorama.height, panorama.width, CV_8U, const_cast<std::uint8_t*>(panorama.pixels.data())),
      into, into.size(), 0, 0, cv::INTER_AREA);
  return result;
}

void store_panorama(const Image& image, IndexedView& indexed) {
  constexpr int kQuality = 75;
  constexpr int kSides = 4;
  // The index needs only the large features.
  constexpr int kIndexedWidthPx = 1536;
  const Image stored = no_wider_than(image, kPanoramaWidth);
  const Image small = no_wider_than(stored, kIndexedWidthPx);
  indexed.view.kind = View::Kind::kPanorama;
  indexed.view.jpeg = encode_jpeg(stored, kQuality);
  for (int i = 0; i < kSides; ++i) {
    const double heading_rad = heading_of(indexed.view.R_enu_cam) + 2 * kPi * i / kSides;
    View side = side_of(indexed.view, small, heading_rad, Detail::kFrame);
    indexed.side_turns.push_back(indexed.view.R_enu_cam.conjugate() * side.R_enu_cam);
    indexed.sides.emplace_back(heading_rad, std::move(side.features));
  }
}

IndexedView photo_view(const std::vector<ListedPhoto>& photos, std::size_t index) {
  constexpr double kPhoneAccuracyM = 5;
  const auto& [file, tags, credit, sequence] = photos[index];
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
       camera_attitude(tags.heading_deg ? *tags.heading_deg * kDegree : course_at(photos, index).value_or(0),
                       tags.pitch_deg * kDegree, tags.roll_deg * kDegree),
       std::clamp(tags.accuracy_m.value_or(kPhoneAccuracyM), 0.02, 100.0) / kRadius68PerSigma,
       // A panorama comes from a levelled rig; a photo from a hand, with a compass.
       (!tags.heading_deg ? 60
        : is_panorama     ? 3
                          : 20) *
           kDegree,
       // One that states no tilt may be on a helmet.
       (!is_panorama                                                     ? 12
        : tags.pitch_deg == 0 && tags.roll_deg == 0 && !tags.heading_deg ? 6
                                                                         : 2) *
           kDegree}};
  indexed.has_heading = tags.heading_deg.has_value();
  if (is_panorama) {
    store_panorama(image, indexed);
  } else {
    indexed.view.features =
        find_features(image.view(), camera_of_photo(tags, image.width, image.height), Detail::kPhoto);
  }
  return indexed;
}

// The picture shows in which direction its neighbour lies, and the positions where that is on the Earth. That
// gives the heading. Its pitch and roll are left to each query's bundle adjustment.
void orient_by_neighbour(IndexedView& own, const IndexedView& other) {
  constexpr double kShortestStepM = 3;
  constexpr double kLongestStepM = 40;
  constexpr double kEpipoleSigmaRad = 2 * kDegree;
  View& view = own.view;
  const Vector3d step = enu_offset(view.position, other.view.position);
  const double length_m = step.head<2>().norm();
  if (own.has_heading || view.sequence != other.view.sequence || length_m < kShortestStepM ||
      length_m > kLongestStepM)
    return;
  const std::optional<Vector3d> seen = direction_between(own.turned_sides(), other.turned_sides());
  if (!seen) return;
  const Vector3d seen_enu = view.R_enu_cam * *seen;
  const double turn_rad = wrap_angle(angle_of(step.head<2>()) - angle_of(seen_enu.head<2>()));
  view.R_enu_cam = yaw_rotation(turn_rad) * view.R_enu_cam;
  view.heading_sigma_rad = std::hypot(kEpipoleSigmaRad, 2 * own_sigma_m(view, length_m) / length_m);
  for (auto& [heading_rad, features] : own.sides) heading_rad -= turn_rad;
  own.has_heading = true;
}

}  // namespace

void import_photos(const Path& folder, const MapTarget& target) {
  constexpr std::size_t kAtOnce = 16;
  std::vector<ListedPhoto> photos = list_photos(folder, target.warnings);
  const auto unplaced = std::erase_if(photos, [](const ListedPhoto& photo) { return !photo.tags.position; });
  if (photos.empty())
    throw InputError(folder, 0, "no photo has a position",
                     "Geotag them, or add a CSV with the columns file, latitude, longitude and heading");
  target.warnings.note_count(folder, unplaced, "[photo|photos] without a position [was|were] left out");
  const std::vector<std::int64_t> sequences = sequences_of(photos);
  PlaceMap& map = target.open({});
  IndexedView last;
  for (std::size_t first = 0; first < photos.size(); first += kAtOnce) {
    std::vector<IndexedView> views(std::min(kAtOnce, photos.size() - first));
    in_parallel(views.size(), target.threads, [&](std::size_t i) {
      views[i] = photo_view(photos, first + i);
      // A phone's fixes of single photos jump, where a rig's are smoothed.
      if (views[i].view.kind == View::Kind::kPanorama) views[i].view.sequence = sequences[first + i];
    });
    for (std::size_t i = 0; i < views.size(); ++i) {
      if (i + 1 < views.size()) orient_by_neighbour(views[i], views[i + 1]);
      if (i > 0 || first > 0) orient_by_neighbour(views[i], i > 0 ? views[i - 1] : last);
    }
    last = views.back();
    for (const IndexedView& indexed : views) map.add(indexed.view, indexed.sides);
    target.on_progress(static_cast<double>(first + views.size()) / static_cast<double>(photos.size()));
  }
}

}  // namespace wayfix
