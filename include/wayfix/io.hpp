#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "wayfix/fleet.hpp"
#include "wayfix/input_error.hpp"
#include "wayfix/localizer.hpp"

/// Whole jobs on files: the library `wayfix::io`. It prints nothing. Unusable input throws InputError, and a
/// file that cannot be written std::runtime_error.
namespace wayfix::io {

/// What to read. The members are the options of `wayfix run`; an empty path is one that is not given.
struct Input {
  /// A file or a folder, in any of the formats that `formats()` lists.
  std::filesystem::path recording;
  std::filesystem::path gnss = {};
  std::optional<double> gnss_offset_s = std::nullopt;
  std::filesystem::path calibration = {};
  std::optional<double> camera_height_m = std::nullopt;
  std::filesystem::path odometry = {};
  bool odometry_is_unscaled = false;
  /// An OpenStreetMap file, or "auto" to download the roads.
  std::filesystem::path map = {};
  std::optional<Geodetic> near = std::nullopt;
  /// Such as "imu" or "lanes". Throws std::invalid_argument for a word that `--without` does not take.
  std::set<std::string> without = {};
  std::optional<double> frame_interval_s = std::nullopt;
  bool is_whole_drive = false;
  std::vector<std::string> topics = {};
};

struct RunOptions {
  /// The folder for the files of `wayfix run`; empty to write none.
  std::filesystem::path out = {};
  std::optional<double> geotag_every_m = std::nullopt;
  std::filesystem::path places = {};
  bool closes_loops = false;
  std::filesystem::path truth = {};
  int threads = 2;
  /// Gets each line that the command would print.
  std::function<void(const std::string&)> on_message = nullptr;
  /// Gets the stage and the share of it that is done. If it returns false, the run ends there with what it
  /// has.
  std::function<bool(const char*, double)> on_progress = nullptr;
  /// Sections of known IRI, or a measured profile, as `--iri` takes them.
  std::filesystem::path known_iri = {};
};

struct RunOutput {
  std::vector<Estimate> live;
  Hindsight hindsight;
  /// cam0 in a place map's own frame.
  std::vector<PoseSample> located;
  std::vector<std::string> warnings;
  /// The text of summary.json.
  std::string summary_json;
  bool was_interrupted = false;
};

/// Does what `wayfix run` does.
RunOutput run(const Input& input, const RunOptions& options = {});

struct BatchOptions {
  /// What all drives share. Its `recording`, `odometry` and `is_whole_drive` are not looked at.
  Input input = {};
  /// As `--lean`.
  bool is_lean = false;
  std::filesystem::path known_iri = {};
  /// Drives at a time; 0 for one on each core.
  int jobs = 0;
  /// As RunOptions has them. They are called on the caller's thread.
  std::function<void(const std::string&)> on_message = nullptr;
  std::function<bool(const char*, double)> on_progress = nullptr;
};

/// Does what `wayfix batch` does, in forked processes. A drive that fails is a row of the
/// result.
FleetTables batch(const std::vector<std::filesystem::path>& paths, const std::filesystem::path& out,
                  const BatchOptions& options = {});

/// A recording that has been read and checked, and whose clocks have been aligned, for a Localizer of your
/// own.
class Recording {
 public:
  explicit Recording(const Input& input);
  ~Recording();
  Recording(Recording&& other) noexcept;
  Recording& operator=(Recording&& other) noexcept;

  [[nodiscard]] const std::string& format() const;
  [[nodiscard]] const std::vector<GnssFix>& fixes() const;
  [[nodiscard]] const std::vector<ImuSample>& imu() const;
  [[nodiscard]] std::size_t frame_count() const;
  /// What was wrong and could be worked around, in reading and in replaying.
  [[nodiscard]] const std::vector<std::string>& warnings() const;
  /// Those of them that have a code and a time. A Localizer's own are in its Hindsight.
  [[nodiscard]] const std::vector<Finding>& findings() const;
  /// With its calibration and its roads.
  [[nodiscard]] LocalizerOptions localizer_options() const;

  /// Pushes every sample in the order of time. `go_on` gets the share done after each frame, and returns
  /// false to stop. This is the one pass that a live client makes: `run` also looks up places, and goes over
  /// a video again where its lens or its clock prove far off.
  void replay(Localizer& localizer, const std::function<bool(double)>& go_on = nullptr);

 private:
  struct Impl;
  std::unique_ptr<Impl> impl_;
};

/// The names of the formats that are read.
std::vector<std::string> formats();

/// Kalibr's, OpenCV's, ROS's or wayfix's own YAML.
Calibration read_calibration(const std::filesystem::path& file);
void write_calibration(const std::filesystem::path& file, const Calibration& calibration);

/// The roads of an OpenStreetMap file. `warnings` is added to.
std::shared_ptr<RoadSource> open_map(const std::filesystem::path& file,
                                     std::vector<std::string>* warnings = nullptr);

/// As .csv, .gpx or .geojson, by the file's ending. Throws std::invalid_argument for another.
void write_track(const std::filesystem::path& file, const std::vector<Estimate>& estimates);

}  // namespace wayfix::io
