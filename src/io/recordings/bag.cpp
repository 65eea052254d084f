#include <fmt/format.h>
#include <mutex>
#include "core/geometry/rotation.hpp"
#include "io/calibration/calibration_yaml.hpp"
#include "io/recordings/bag_topics.hpp"
#include "io/recordings/readers.hpp"
#include "io/support/time_order.hpp"

namespace wayfix {
namespace {

// The cameras' sources share it, and may be read from two threads.
struct SharedBag {
  SharedBag(std::vector<Path> files, Warnings& warnings) : contents(std::move(files), warnings) {}
  BagContents contents;
  std::mutex mutex;
};

std::vector<Path> bag_files_in(const Path& folder) {
  std::vector<Path> files = entries_of(folder);
  std::erase_if(files, [](const Path& file) { return !is_bag_file(file); });
  return files;
}

FrameSource bag_camera(const std::shared_ptr<SharedBag>& bag, const TopicContents& topic,
                       const Path& location, Warnings& warnings) {
  FrameSource source{{}, location};
  for (const TopicContents::Picture& picture : topic.pictures)
    source.frames.push_back({picture.timestamp_ns, "", std::ssize(source.frames)});
  put_in_order(source.frames, location, warnings);
  source.store = [bag, &topic](std::int64_t number, Image& image) {
    const std::lock_guard lock(bag->mutex);
    bag->contents.read_picture(topic, number, image);
  };
  return source;
}

// A pair's baseline is in the second camera's projection, else in the transforms.
Calibration bag_calibration(BagContents& bag, const ChosenTopics& chosen, const Path& path) {
  Calibration calibration;
  std::vector<Pose> T_rectified_own;
  for (const TopicContents* topic : chosen.cameras) {
    const RosCameraInfo* info = camera_info_for(*topic, bag.topics());
    if (info == nullptr || !(info->raw.fx > 0)) break;  // A driver without a calibration sends zeros.
    const bool is_rectified = topic->name.find("rect") != std::string::npos && info->rectified.fx > 0;
    Camera& camera = calibration.cameras.emplace_back(is_rectified ? info->rectified : info->raw);
    if (!is_rectified && !set_distortion(camera, info->terms))
      throw InputError(
          path, 0, "the lens of " + topic->name + " has more distortion terms than wayfix can hold or fit",
          "Give --calib");
    T_rectified_own.push_back(
        {is_rectified ? Quaterniond::Identity() : best_rotation(info->R_rectified_raw), -info->shift_m});
  }
  if (calibration.cameras.size() == 2) {
    const bool has_baseline = T_rectified_own[0].translation != T_rectified_own[1].translation;
    const std::optional<Pose> T_cam1_cam0 =
        has_baseline ? T_rectified_own[1].inverse() * T_rectified_own[0]
                     : bag.T_a_b(chosen.cameras[1]->frame, chosen.cameras[0]->frame);
    calibration.T_cam1_cam0 = T_cam1_cam0.value_or(Pose());
    if (!T_cam1_cam0) calibration.cameras.pop_back();
  }
  if (!chosen.cameras.empty() && chosen.imu != nullptr)
    calibration.T_cam0_imu = bag.T_a_b(chosen.cameras[0]->frame, chosen.imu->frame);
  return calibration;
}

// Beside a camera an odometry gives only its speed, as the wheels would.
void take_bag_odometry(const BagContents& bag, const ChosenTopics& chosen, Recording& recording) {
  TopicContents& topic = *chosen.odometry;
  if (!recording.cameras.empty()) {
    if (std::any_of(topic.speeds.begin(), topic.speeds.end(),
                    [](const SpeedSample& one) { return one.speed_m_s != 0; }))
      recording.speeds = std::move(topic.speeds);
    return;
  }
  const Pose T_child_imu =
      chosen.imu == nullptr ? Pose() : bag.T_a_b(topic.frame, chosen.imu->frame).value_or(Pose());
  recording.odometry = std::move(topic.poses);
  for (PoseSample& pose : recording.odometry) pose.T_world_body = pose.T_world_body * T_child_imu;
}

void list_topics(BagContents& bag, const ChosenTopics& chosen, const Path& path, Recording& recording) {
  for (const auto& [name, topic] : bag.topics()) {
    const auto camera = std::find(chosen.cameras.begin(), chosen.cameras.end(), &topic);
    const std::string use = camera != chosen.cameras.end()
                                ? fmt::format("cam{}", camera - chosen.cameras.begin())
                            : &topic == chosen.imu      ? "imu"
                            : &topic == chosen.gnss     ? "gnss"
                            : &topic == chosen.field    ? "mag"
                            : &topic != chosen.odometry ? ""
                            : recording.cameras.empty() ? "odometry"
                                                        : "speed";
    recording.notes.push_back(fmt::format("Topic {}: {}, {}{}{}", name, topic.type,
                                          counted(topic.count, "[message|messages]"),
                                          use.empty() ? "" : ", used as ", use));
    if (!use.empty())
      recording.warnings.note_count(
          path, topic.left_out,
          "[message|messages] of " + name + " [was|were] damaged or had no fix, and [was|were] left out");
  }
}

}  // namespace

bool is_bag(const Path& path) {
  return is_bag_file(path) ||
         (std::filesystem::exists(path / "metadata.yaml") && !bag_files_in(path).empty());
}

Recording read_bag(const RecordingRequest& request) {
  const Path& path = request.path;
  Recording recording;
  recording.format = "ROS bag";
  Warnings& warnings = recording.warnings;
  std::vector<Path> files = std::filesystem::is_directory(path) ? bag_files_in(path) : std::vector{path};
  // They are numbered without leading zeros.
  std::stable_sort(files.begin(), files.end(),
                   [](const Path& a, const Path& b) { return a.native().size() < b.native().size(); });
  const auto bag = std::make_shared<SharedBag>(files, warnings);
  const ChosenTopics chosen = choose_topics(bag->contents.topics(), request);
  for (std::size_t i = 0; i < chosen.cameras.size(); ++i) {
    const std::string part = fmt::format("cam{}", i);
    if (request.wants(part))
      recording.cameras.push_back(
          bag_camera(bag, *chosen.cameras[i], path.string() + " (" + part + ")", warnings));
  }
  if (chosen.imu != nullptr) recording.imu = std::move(chosen.imu->imu);
  if (chosen.gnss != nullptr) recording.gnss = std::move(chosen.gnss->fixes);
  if (chosen.field != nullptr) recording.magnetometer = std::move(chosen.field->fields);
  if (chosen.odometry != nullptr) take_bag_odometry(bag->contents, chosen, recording);
  recording.is_above_ellipsoid = true;
  [&](auto&... samples) { (put_in_order(samples, path, warnings), ...); }(
      recording.imu, recording.gnss, recording.magnetometer, recording.speeds, recording.odometry);
  for (const char* part : {"imu", "gnss", "mag", "speed", "odometry"}) recording.files[part] = path;
  if (request.calibration_file.empty()) recording.calibration = bag_calibration(bag->contents, chosen, path);
  if (!recording.calibration.cameras.empty()) recording.calibration_file = path;
  list_topics(bag->contents, chosen, path, recording);
  return recording;
}

}  // namespace wayfix
