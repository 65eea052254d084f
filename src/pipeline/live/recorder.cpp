#include "pipeline/live/recorder.hpp"

#include <fcntl.h>
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "io/calibration/calibration_yaml.hpp"
#include "io/support/file_handle.hpp"
#include "io/support/text.hpp"

namespace wayfix {
namespace {

struct RecorderParameters {
  /// Ten frames a second are enough for the odometry, and fill the disk a third as fast.
  std::int64_t frame_interval_ns = 90'000'000;
  /// When the disk is this far behind, frames are left out.
  std::size_t most_frames = 200;
  /// Corners survive this.
  int quality = 88;
};
constexpr RecorderParameters kRecorder;

void append_durably(const Path& file, std::string_view bytes) {
  std::filesystem::create_directories(file.parent_path());
  const FileHandle handle(open(file.c_str(), O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0666));
  for (ssize_t count = 0;
       handle && !bytes.empty() && (count = ::write(handle.get(), bytes.data(), bytes.size())) > 0;)
    bytes.remove_prefix(count);
  if (!handle || !bytes.empty() || fsync(handle.get()) != 0)
    throw std::system_error(errno, std::generic_category(), file.string());
}

// A new file's name is on the disk only once its folder is.
void flush_folder(const Path& folder) {
  if (const FileHandle handle(open(folder.c_str(), O_RDONLY | O_CLOEXEC)); handle) fsync(handle.get());
}

// Its name suits FAT too.
Path new_drive_folder(const Path& parent, std::int64_t start_ns) {
  std::string name = format_date_time(start_ns).substr(0, 19) + "Z";
  std::replace(name.begin(), name.end(), ':', '-');
  for (int count = 1;; ++count) {
    Path folder = parent / (count == 1 ? name : fmt::format("{}-{}", name, count));
    if (!std::filesystem::exists(folder) && std::filesystem::create_directory(folder)) return folder;
  }
}

std::string axes_cells(const Eigen::Vector3d& v) {
  return fmt::format("{:.6f},{:.6f},{:.6f}", v.x(), v.y(), v.z());
}

std::string fix_row(const GnssFix& fix, double sea_level_m) {
  constexpr std::array kQualities{"", "1", "2", "5", "4"};  // GGA's, in the order of FixType.
  return fmt::format(
      "{},{:.9f},{:.9f},{},{},{},{},{},{},{}\n", fix.timestamp_ns, fix.position.latitude_deg,
      fix.position.longitude_deg,
      csv_cell(fix.has_altitude ? std::optional(fix.position.altitude_m - sea_level_m) : std::nullopt, 3),
      csv_cell(fix.horizontal_accuracy_m, 3), csv_cell(fix.vertical_accuracy_m, 3),
      csv_cell(fix.speed_m_s, 3), csv_cell(fix.bearing_deg, 2),
      kQualities.at(static_cast<std::size_t>(fix.type)),
      fix.satellites ? std::to_string(*fix.satellites) : "");
}

const char* header_of(const std::string& part) {
  if (part == "gnss0")
    return "latitude,longitude,altitude,horizontal_accuracy,vertical_accuracy,speed,bearing,fix_quality,"
           "satellites";
  if (part == "imu0") return "gyro_x,gyro_y,gyro_z,accel_x,accel_y,accel_z";
  if (part == "mag0") return "mag_x,mag_y,mag_z";
  return part == "speed0" ? "speed" : "filename";
}

}  // namespace

Recorder::Recorder(Path parent) : parent_(std::move(parent)) {
  std::error_code error;
  std::filesystem::create_directories(parent_, error);
  if (!std::filesystem::is_directory(parent_, error) || access(parent_.c_str(), W_OK) != 0)
    throw InputError(parent_, 0, "no recording can be written here",
                     "Give --record a folder that you may write to");
  thread_ = std::thread([this] { run(); });
}

void Recorder::set_camera(const Calibration& calibration) {
  const std::lock_guard lock(mutex_);
  calibration_ = calibration;
  calibration_->cameras.resize(1);
}

void Recorder::add(const LiveSample& reading) {
  const std::int64_t time_ns = reading.stamp_ns();
  const std::lock_guard lock(mutex_);
  if (has_stopped_ || reading.is<NoFix>()) return;
  if (!batch_.start_ns) batch_.start_ns = time_ns;
  if (const auto* fix = std::get_if<GnssFix>(&reading.value))
    batch_.rows["gnss0"] += fix_row(*fix, reading.sea_level_m);
  if (const auto* imu = std::get_if<ImuSample>(&reading.value))
    batch_.rows["imu0"] +=
        fmt::format("{},{},{}\n", time_ns, axes_cells(imu->gyro_rad_s), axes_cells(imu->accel_m_s2));
  if (const auto* field = std::get_if<MagnetometerSample>(&reading.value))
    batch_.rows["mag0"] += fmt::format("{},{}\n", time_ns, axes_cells(field->field_microtesla));
  if (const auto* speed = std::get_if<SpeedSample>(&reading.value))
    batch_.rows["speed0"] += fmt::format("{},{:.3f}\n", time_ns, speed->speed_m_s);
  const auto* snapshot = std::get_if<Snapshot>(&reading.value);
  if (snapshot == nullptr || !calibration_ || batch_.frames.size() >= kRecorder.most_frames ||
      (frame_ns_ && std::abs(time_ns - *frame_ns_) < kRecorder.frame_interval_ns))
    return;
  const Image& image = snapshot->images->front();
  if (image.width != calibration_->cameras[0].width || image.height != calibration_->cameras[0].height)
    return;
  frame_ns_ = time_ns;
  batch_.frames.push_back(*snapshot);
  batch_.rows["cam0"] += fmt::format("{0},{0}.jpg\n", time_ns);
}

void Recorder::write(const Batch& batch) {
  if (!batch.start_ns) return;
  if (folder_.empty()) {
    folder_ = new_drive_folder(parent_, *batch.start_ns);
    flush_folder(parent_);
  }
  if (!batch.frames.empty() && !std::filesystem::exists(folder_ / "calib.yaml"))
    append_durably(folder_ / "calib.yaml", calibration_yaml(calibration_.value()));
  for (const Snapshot& frame : batch.frames)
    append_durably(folder_ / "cam0/data" / fmt::format("{}.jpg", frame.timestamp_ns),
                   encode_jpeg(frame.images->front(), kRecorder.quality));
  flush_folder(folder_ / "cam0/data");
  for (const auto& [part, rows] : batch.rows) {
    const Path file = folder_ / part / "data.csv";
    const bool is_new = !std::filesystem::exists(file);
    append_durably(file, is_new ? fmt::format("timestamp_ns,{}\n{}", header_of(part), rows) : rows);
    if (!is_new) continue;
    flush_folder(file.parent_path());
    flush_folder(folder_);
  }
}

void Recorder::run() {
  std::unique_lock lock(mutex_);
  for (bool is_last = false; !is_last;) {
    is_last = stopping_.wait_for(lock, std::chrono::seconds(1), [&] { return has_stopped_; });
    const Batch batch = std::exchange(batch_, {});
    lock.unlock();
    std::optional<std::string> failure;
    try {
      write(batch);
    } catch (const std::exception& error) {
      failure = error.what();
    }
    lock.lock();
    if (!failure) continue;
    failure_ = failure;
    is_last = has_stopped_ = true;
  }
}

std::optional<std::string> Recorder::take_failure() {
  const std::lock_guard lock(mutex_);
  return std::exchange(failure_, std::nullopt);
}

Path Recorder::finish() {
  {
    const std::lock_guard lock(mutex_);
    has_stopped_ = true;
  }
  stopping_.notify_all();
  if (thread_.joinable()) thread_.join();
  return folder_;
}

}  // namespace wayfix
