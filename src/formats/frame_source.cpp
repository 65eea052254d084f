#include "formats/frame_source.hpp"

#include "formats/table.hpp"
#include "formats/time_order.hpp"

namespace wayfix {

void FrameSource::read(std::size_t index, Image& image) const {
  if (video) return video->read(frames[index].number, image);
  read_image(file_of(index), image);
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
  Table table(folder / "data.csv");
  table.find_time(0.05);
  const std::size_t column = table.column({"filename", "frame"}).value_or(table.after_time(0));
  FrameSource source;
  while (table.next()) {
    const std::string_view cell = table.cell(column);
    const bool is_number =
        !cell.empty() && cell.size() < 10 && cell.find_first_not_of("0123456789") == std::string_view::npos;
    if (source.frames.empty()) {
      source.location = folder / (is_number ? "video.mp4" : "data");
      if (!std::filesystem::exists(source.location))
        table.fail(source.location.string() + " is missing",
                   "Copy it, or leave the camera out with --without");
      if (is_number) source.video = std::make_shared<VideoFile>(source.location);
    }
    if (source.video && !is_number)
      table.fail(excerpt(cell) + " is not the number of a frame", "Correct the row or remove it");
    if (cell.empty())
      table.fail("the row names no image", "The file may be truncated: complete the row or remove it");
    source.frames.push_back({table.time_ns(), source.video ? "" : std::string(cell),
                             source.video ? parse_scaled(cell, 0).value_or(0) : 0});
  }
  put_in_order(source.frames, table.file(), warnings);
  return source;
}

}  // namespace wayfix
