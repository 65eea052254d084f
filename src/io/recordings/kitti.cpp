#include "io/recordings/kitti.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "core/geometry/rotation.hpp"
#include "core/localizer/validation.hpp"
#include "io/support/table.hpp"
#include "io/support/time_order.hpp"

namespace wayfix {
namespace {

bool is_raw_drive(const Path& folder) {
  return std::filesystem::exists(folder / "oxts/timestamps.txt") ||
         std::filesystem::exists(folder / "image_00/timestamps.txt") ||
         std::filesystem::exists(folder / "image_02/timestamps.txt");
}

bool is_odometry_sequence(const Path& folder) {
  return std::filesystem::is_directory(folder / "image_0") ||
         std::filesystem::is_directory(folder / "image_2");
}

void collect_drives(const Path& folder, int depth, std::vector<Path>& drives) {
  if (is_raw_drive(folder) || is_odometry_sequence(folder)) return drives.push_back(folder);
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(folder, ignored)) {
    if (depth > 0 && entry.is_directory(ignored)) collect_drives(entry.path(), depth - 1, drives);
  }
}

// Lines of "key: numbers".
class KittiKeys {
 public:
  explicit KittiKeys(Path file) : file_(std::move(file)), text_(read_text(file_)) {}

  [[nodiscard]] std::vector<double> numbers(const std::string& key, std::size_t count) const {
    const std::vector<std::string_view> lines = split_lines(text_);
    const auto line = std::find_if(lines.begin(), lines.end(),
                                   [&](std::string_view text) { return text.starts_with(key + ":"); });
    if (line == lines.end())
      throw InputError(file_, lines.size(), key + " is missing", "Copy the file again; it may be truncated");
    std::vector<std::string_view> cells;
    split_cells(line->substr(key.size() + 1), ' ', cells);
    std::vector<double> values;
    for (const std::string_view cell : cells) {
      if (const auto value = parse_number(cell)) values.push_back(*value);
    }
    if (values.size() != count)
      throw InputError(file_, line - lines.begin() + 1, fmt::format("{} needs {} numbers", key, count),
                       "Copy the file again");
    return values;
  }

  [[nodiscard]] Quaterniond rotation(const std::string& key) const {
    return best_rotation(Matrix3d(numbers(key, 9).data()).transpose());
  }
  [[nodiscard]] Pose pose(const std::string& suffix = "") const {
    return {rotation("R" + suffix), Vector3d(numbers("T" + suffix, 3).data())};
  }

 private:
  Path file_;
  std::string text_;
};

// A camera, and the transform into it from the reference camera.
using PlacedCamera = std::pair<Camera, Pose>;

PlacedCamera from_projection(const std::vector<double>& p, const Quaterniond& rectification) {
  const Camera camera{0, 0, p[0], p[5], p[2], p[6]};
  return {camera, {rectification, {(p[3] - p[2] * p[11]) / p[0], (p[7] - p[6] * p[11]) / p[5], p[11]}}};
}

PlacedCamera raw_camera(const KittiKeys& keys, int index, bool rectified) {
  const std::string suffix = fmt::format("_{:02}", index);
  PlacedCamera placed;
  if (rectified) {
    placed = from_projection(keys.numbers("P_rect" + suffix, 12), keys.rotation("R_rect_00"));
  } else {
    const std::vector<double> k = keys.numbers("K" + suffix, 9);
    placed = {{0, 0, k[0], k[4], k[2], k[5]}, keys.pose(suffix)};
    std::copy_n(keys.numbers("D" + suffix, 5).begin(), 5, placed.first.coefficients.begin());
  }
  const std::vector<double> size = keys.numbers((rectified ? "S_rect" : "S") + suffix, 2);
  placed.first.width = static_cast<int>(std::clamp(size[0], 0.0, 1e6));
  placed.first.height = static_cast<int>(std::clamp(size[1], 0.0, 1e6));
  return placed;
}

std::vector<std::int64_t> read_times(const Path& file, bool are_dates) {
  const std::string text = read_text(file);
  std::vector<std::int64_t> times;
  std::size_t number = 0;
  for (const std::string_view line : split_lines(text)) {
    ++number;
    if (trimmed(line).empty()) continue;
    const auto time = are_dates ? parse_date_time(trimmed(line)) : parse_scaled(trimmed(line), 9);
    if (!time)
      throw InputError(file, number, excerpt(line) + " is not a time",
                       "Copy the file again; it may be truncated");
    times.push_back(*time);
  }
  if (times.empty()) throw InputError(file, 1, "there are no times", "Copy the file again");
  return times;
}

// Files are named by their line in the list of times, so a missing one shifts nothing.
FrameSource numbered_images(const Path& folder, const Path& times_file, bool is_raw, Warnings& warnings) {
  std::error_code ignored;
  std::string extension = ".png";
  for (const auto& entry : std::filesystem::directory_iterator(folder, ignored)) {
    if (entry.path().extension() == ".jpg") extension = ".jpg";
  }
  FrameSource source{{}, folder, {}};
  for (const std::int64_t time_ns : read_times(times_file, is_raw)) {
    source.frames.push_back(
        {time_ns, fmt::format("{:0{}}{}", source.frames.size(), is_raw ? 10 : 6, extension)});
  }
  put_in_order(source.frames, times_file, warnings);
  return source;
}

void read_oxts(const Path& folder, const RecordingRequest& request, Recording& recording) {
  // Columns of a line, as dataformat.txt lists them.
  constexpr std::size_t kAccel = 11;
  constexpr std::size_t kGyro = 17;
  constexpr std::size_t kAccuracy = 23;
  std::size_t index = 0;
  for (const std::int64_t time_ns : read_times(folder / "timestamps.txt", true)) {
    Table line(folder / fmt::format("data/{:010}.txt", index++), recording.warnings);
    line.next();
    const auto three = [&](std::size_t first) {
      return Vector3d(line.number(first), line.number(first + 1), line.number(first + 2));
    };
    const ImuSample sample{time_ns, three(kGyro), three(kAccel)};
    const GnssFix fix{
        time_ns, {line.number(0), line.number(1), line.number(2)}, true, line.number(kAccuracy)};
    if (!is_valid(sample) || !is_valid(fix)) line.fail("a value is out of range", "Copy the file again");
    if (request.wants("imu")) recording.imu.push_back(sample);
    if (request.wants("gnss")) recording.gnss.push_back(fix);
  }
  put_in_order(recording.imu, folder / "timestamps.txt", recording.warnings);
  put_in_order(recording.gnss, folder / "timestamps.txt", recording.warnings);
}

}  // namespace

bool is_kitti_drive(const Path& folder) {
  std::vector<Path> drives;
  collect_drives(folder, 0, drives);
  return !drives.empty();
}

std::optional<Path> find_kitti_drive(const Path& folder) {
  for (const char* native : {"cam0", "cam1", "imu0", "gnss0"}) {
    if (std::filesystem::exists(folder / native)) return std::nullopt;
  }
  std::vector<Path> drives;
  collect_drives(std::filesystem::canonical(folder), 2, drives);
  if (drives.size() > 1)
    throw InputError(folder, 0, fmt::format("there are {} KITTI drives below this folder", drives.size()),
                     "Name one of them");
  return drives.empty() ? std::nullopt : std::optional(drives.front());
}

Recording read_kitti(const Path& drive, const RecordingRequest& request) {
  const bool is_raw = is_raw_drive(drive);
  Recording recording;
  recording.format = is_raw ? "KITTI raw" : "KITTI odometry";
  if (std::filesystem::exists(drive / "oxts") && (request.wants("imu") || request.wants("gnss")))
    read_oxts(drive / "oxts", request, recording);

  const auto folder_of = [&](int index) {
    return drive / fmt::format("image_{:0{}}", index, is_raw ? 2 : 1);
  };
  const int first = std::filesystem::exists(folder_of(0)) ? 0 : 2;  // The grey pair, else the colour one.
  const Path calibration_folder =
      !is_raw || std::filesystem::exists(drive / "calib_cam_to_cam.txt") ? drive : drive.parent_path();
  recording.calibration_file = calibration_folder / (is_raw ? "calib_cam_to_cam.txt" : "calib.txt");
  std::vector<Pose> T_cam_reference;
  for (int i = 0; i < 2 && std::filesystem::exists(folder_of(first + i)) &&
                  (request.wants("cam0") || request.wants("cam1"));
       ++i) {
    const Path folder = folder_of(first + i);
    FrameSource source =
        numbered_images(is_raw ? folder / "data" : folder,
                        is_raw ? folder / "timestamps.txt" : drive / "times.txt", is_raw, recording.warnings);
    if (request.calibration_file.empty()) {
      const KittiKeys keys(recording.calibration_file);
      PlacedCamera placed =
          is_raw ? raw_camera(keys, first + i, !drive.string().ends_with("_extract"))
                 : from_projection(keys.numbers(fmt::format("P{}", first + i), 12), Quaterniond::Identity());
      if (!is_raw) {  // calib.txt does not state the size.
        const Image image = source.first_image().first;
        placed.first.width = image.width;
        placed.first.height = image.height;
      }
      recording.calibration.cameras.push_back(placed.first);
      T_cam_reference.push_back(placed.second);
    }
    if (request.wants(fmt::format("cam{}", i))) recording.cameras.push_back(std::move(source));
  }
  if (T_cam_reference.size() == 2)
    recording.calibration.T_cam1_cam0 = T_cam_reference[1] * T_cam_reference[0].inverse();
  if (is_raw && !T_cam_reference.empty()) {
    recording.calibration.T_cam0_imu = T_cam_reference[0] *
                                       KittiKeys(calibration_folder / "calib_velo_to_cam.txt").pose() *
                                       KittiKeys(calibration_folder / "calib_imu_to_velo.txt").pose();
  }
  return recording;
}

}  // namespace wayfix
