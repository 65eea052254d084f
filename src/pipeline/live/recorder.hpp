#pragma once

#include <condition_variable>
#include <map>
#include <mutex>
#include <thread>

#include "io/streams/source.hpp"
#include "wayfix/calibration.hpp"

namespace wayfix {

/// Writes a drive in the EuRoC layout as it goes, on a thread of its own. Once a second all of it is flushed
/// to the disk, the pictures before the rows that name them, so a power cut leaves a recording that can be
/// read.
class Recorder {
 public:
  /// The drive gets a new folder inside this one, named after its first reading's time. Throws InputError if
  /// nothing can be written there.
  explicit Recorder(Path parent);
  ~Recorder() { finish(); }
  Recorder(const Recorder&) = delete;
  Recorder& operator=(const Recorder&) = delete;

  void add(const LiveSample& reading);
  /// Frames are recorded once their camera is known, and only those of its size.
  [[nodiscard]] bool lacks_camera() const { return !calibration_; }
  void set_camera(const Calibration& calibration);
  /// Why the recording has stopped, once.
  std::optional<std::string> take_failure();
  /// Writes the rest. Returns the drive's folder, which is empty if there was no sample.
  Path finish();

 private:
  struct Batch {
    std::optional<std::int64_t> start_ns;
    /// By the folder of their table.
    std::map<std::string, std::string> rows;
    std::vector<Snapshot> frames;
  };

  void run();
  void write(const Batch& batch);

  Path parent_;
  Path folder_;
  std::optional<Calibration> calibration_;
  std::optional<std::int64_t> frame_ns_;
  std::mutex mutex_;
  std::condition_variable stopping_;
  Batch batch_;
  std::optional<std::string> failure_;
  bool has_stopped_ = false;
  std::thread thread_;
};

}  // namespace wayfix
