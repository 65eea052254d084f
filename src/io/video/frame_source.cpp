#include "io/video/frame_source.hpp"

#include "io/support/table.hpp"
#include "io/support/time_order.hpp"

namespace wayfix {

void FrameSource::read(std::size_t index, Image& image) const {
  for (std::size_t i = 0; i < videos.size(); ++i) {
    if (i == frames[index].chapter) {
      videos[i]->read(frames[index].number, image);
    } else {
      videos[i]->rest();
    }
  }
  if (store) store(frames[index].number, image);
  if (has_image_files()) read_image(file_of(index), image);
  if (unstretch) unstretch(image);
  if (is_mirrored) image.mirror();
  image.turn(quarter_turns);
}

void FrameSource::skim(std::size_t index, const std::vector<bool>& is_wanted, bool uses_threads,
                       Picture& picture) const {
  picture.loan.reset();
  if (videos.empty()) return read(index, picture.own);
  const FrameEntry& entry = frames[index];
  for (std::size_t i = 0; i < videos.size(); ++i) {
    if (i != entry.chapter) videos[i]->rest();
  }
  // The decoder asks about frames close to this one. Where the list has gaps, they count as wanted.
  const auto wants = [&](std::int64_t number) {
    const std::size_t other = index + static_cast<std::size_t>(number - entry.number);
    return other >= is_wanted.size() || frames[other].chapter != entry.chapter ||
           frames[other].number != number || is_wanted[other];
  };
  videos[entry.chapter]->skim(entry.number, {uses_threads, wants, tap != nullptr}, picture);
  if (tap && tap->wants(index)) {
    Image image = Image::for_colour();
    read(index, image);
    tap->take(index, image);
  }
  if (!unstretch && !is_mirrored && quarter_turns % 4 == 0) return;
  if (picture.loan) {
    const ImageView& lent = picture.lent;
    picture.own.resize(lent.width, lent.height, file_of(index));
    for (std::ptrdiff_t y = 0; y < lent.height; ++y)
      std::copy_n(lent.pixels + y * lent.stride, lent.width, &picture.own.pixels[y * lent.width]);
    picture.loan.reset();
  }
  if (unstretch) unstretch(picture.own);
  if (is_mirrored) picture.own.mirror();
  picture.own.turn(quarter_turns);
}

std::optional<std::size_t> FrameSource::frame_at(std::int64_t time_ns) const {
  constexpr std::int64_t kTogetherNs = 10'000'000;
  auto found = std::partition_point(frames.begin(), frames.end(),
                                    [&](const FrameEntry& entry) { return entry.timestamp_ns < time_ns; });
  if (found != frames.begin() &&
      (found == frames.end() || time_ns - found[-1].timestamp_ns < found->timestamp_ns - time_ns))
    --found;
  if (found == frames.end() || std::abs(found->timestamp_ns - time_ns) > kTogetherNs) return std::nullopt;
  return found - frames.begin();
}

double FrameSource::pixel_aspect() const {
  const double stored = videos.empty() || unstretch ? 1 : videos[0]->index().pixel_aspect;
  return quarter_turns % 2 == 0 ? stored : 1 / stored;
}

void FrameSource::describe_by(const VideoFile& video) {
  location = video.file();
  is_mirrored = video.index().is_mirrored;
  quarter_turns = video.index().quarter_turns;
  make = video.index().make;
  model = video.index().model;
}

void FrameSource::add_video(std::shared_ptr<VideoFile> video, std::int64_t start_ns, Warnings& warnings) {
  const VideoIndex& index = video->index();
  if (videos.empty()) describe_by(*video);
  for (std::size_t i = 0; i < index.times_ns.size(); ++i)
    frames.push_back({start_ns + index.times_ns[i], "", static_cast<std::int64_t>(i), videos.size()});
  put_in_order(frames, video->file(), warnings);
  if (index.is_cut) warnings.note_cut(video->file(), 0);
  videos.push_back(std::move(video));
}

void FrameSource::drop_missing_end(Warnings& warnings) {
  const auto exists = [&](const FrameEntry& frame) {
    std::error_code error;
    return videos.empty() ? std::filesystem::exists(location / frame.name, error)
                          : frame.number < std::ssize(videos[frame.chapter]->index().times_ns);
  };
  const auto end = std::find_if(frames.rbegin(), frames.rend(), exists).base();
  if (end == frames.end() || end == frames.begin()) return;
  warnings.note_count(
      location, frames.end() - end,
      "[frame|frames] at the end of the list [is|are] missing; the recording is used up to there");
  warnings.is_partial = true;
  frames.erase(end, frames.end());
}

void FrameSource::shift(std::int64_t by_ns) {
  for (FrameEntry& frame : frames) frame.timestamp_ns += by_ns;
}

std::pair<Image, Path> FrameSource::first_image() const {
  constexpr std::size_t kTries = 10;
  Image image;
  for (std::size_t i = 0;; ++i) {
    try {
      read(i, image);
      return {std::move(image), file_of(i)};
    } catch (const InputError&) {
      if (i + 1 == std::min(kTries, frames.size())) throw;
    }
  }
}

FrameSource open_camera_folder(const Path& folder, Warnings& warnings) {
  Table table(folder / "data.csv", warnings);
  table.find_time(0.05);
  const std::size_t column = table.column({"filename", "frame"}).value_or(table.after_time(0));
  FrameSource source;
  table.for_each_row(warnings, [&] {
    const std::string_view cell = table.cell(column);
    const bool is_number =
        !cell.empty() && cell.size() < 10 && cell.find_first_not_of("0123456789") == std::string_view::npos;
    if (source.frames.empty()) {
      source.location = folder / (is_number ? "video.mp4" : "data");
      if (!std::filesystem::exists(source.location))
        table.fail(source.location.string() + " is missing",
                   "Copy it, or leave the camera out with --without");
      if (is_number && source.videos.empty())
        source.videos.push_back(std::make_shared<VideoFile>(source.location));
    }
    const bool is_video = !source.videos.empty();
    if (is_video && !is_number)
      table.fail(excerpt(cell) + " is not the number of a frame", "Correct the row or remove it");
    if (cell.empty())
      table.fail("the row names no image", "The file may be truncated: complete the row or remove it");
    source.frames.push_back({table.time_ns(), is_video ? "" : std::string(cell),
                             is_video ? parse_scaled(cell, 0).value_or(0) : 0});
  });
  refuse_rounded_times(source.frames, table.file(), [](const FrameEntry& a, const FrameEntry& b) {
    return a.name != b.name || a.number != b.number;
  });
  put_in_order(source.frames, table.file(), warnings);
  source.drop_missing_end(warnings);
  return source;
}

}  // namespace wayfix
