#include "pipeline/report/frame_stock.hpp"

#include <opencv2/imgproc.hpp>

#include "core/geometry/earth.hpp"
#include "io/support/staged_files.hpp"
#include "io/support/text.hpp"
#include "io/video/photo_tagging.hpp"

namespace wayfix {

FrameStock::FrameStock(const Recording& recording, double every_m, Path folder)
    : source_(recording.pictures()),
      folder_(std::move(folder)),
      is_chosen_(source_.frames.size()),
      is_kept_(source_.frames.size()) {
  std::filesystem::create_directory(folder_);
  const std::vector<GnssFix>& fixes = recording.gnss;
  std::optional<Geodetic> last;
  for (std::size_t i = 0; i < source_.frames.size() && fixes.size() > 1; ++i) {
    const std::int64_t time_ns = source_.frames[i].timestamp_ns;
    const auto after =
        std::ranges::lower_bound(fixes.begin() + 1, fixes.end() - 1, time_ns, {}, &GnssFix::timestamp_ns);
    const GnssFix& before = after[-1];
    // A clip's last second often has no fix, so the last chord is carried on by its own length.
    const double share = std::clamp(
        to_seconds(time_ns - before.timestamp_ns) / to_seconds(after->timestamp_ns - before.timestamp_ns),
        -1.0, 2.0);
    const Geodetic place = moved(before.position, share * enu_offset(before.position, after->position));
    is_chosen_[i] = !last || enu_offset(*last, place).head<2>().norm() >= every_m;
    if (is_chosen_[i]) last = place;
  }
}

std::string FrameStock::coded(Image& image, int quarter_turns) const {
  if (const double aspect = source_.pixel_aspect(); aspect != 1) {
    cv::Mat square;
    cv::resize(cv::Mat(image.height, image.width, CV_8UC3, image.pixels.data()), square, {},
               std::max(aspect, 1.0), std::max(1 / aspect, 1.0), cv::INTER_CUBIC);
    image = {square.cols, square.rows, {square.datastart, square.dataend}, 3};
  }
  image.turn(quarter_turns);
  return encode_jpeg(image, kPhotoQuality);
}

void FrameStock::take(std::size_t index, Image& image) {
  write_file(file_of(index), coded(image, 0));
  is_kept_[index] = true;
}

bool FrameStock::has_any_after(std::size_t index) const {
  return std::find(is_kept_.begin() + static_cast<std::ptrdiff_t>(index), is_kept_.end(), true) !=
         is_kept_.end();
}

std::string FrameStock::jpeg(std::size_t index, int quarter_turns) const {
  if (has(index) && quarter_turns == 0) return read_bytes(file_of(index));
  Image image = Image::for_colour();
  source_.read(index, image);
  return coded(image, quarter_turns);
}

void FrameStock::clear() {
  for (std::size_t i = 0; i < is_kept_.size(); ++i) {
    if (is_kept_[i]) std::filesystem::remove(file_of(i));
    is_kept_[i] = false;
  }
}

}  // namespace wayfix
