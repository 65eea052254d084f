#pragma once

#include "io/bags/bag_file.hpp"
#include "io/bags/ros_messages.hpp"

namespace wayfix {

/// What one topic held. Of pictures, only their places are kept.
struct TopicContents : BagTopic {
  std::size_t count = 0;
  /// Those that were short, out of range or without a fix.
  std::size_t left_out = 0;
  /// Of its first message; for an odometry, that of what moves.
  std::string frame = {};
  struct Picture {
    std::int64_t timestamp_ns = 0;
    std::size_t file = 0;
    MessagePlace place;
  };
  std::vector<Picture> pictures = {};
  std::optional<RosCameraInfo> camera_info = std::nullopt;
  std::vector<ImuSample> imu = {};
  std::vector<GnssFix> fixes = {};
  std::vector<MagnetometerSample> fields = {};
  std::vector<PoseSample> poses = {};
  std::vector<SpeedSample> speeds = {};

  [[nodiscard]] bool is_compressed() const { return type == "sensor_msgs/CompressedImage"; }
};

/// The files of one bag, after one pass through them. Throws InputError.
class BagContents {
 public:
  BagContents(std::vector<Path> files, Warnings& warnings);

  /// By their names.
  std::map<std::string, TopicContents>& topics() { return topics_; }
  /// By the static transforms; empty if they do not connect the two frames.
  [[nodiscard]] std::optional<Pose> T_a_b(const std::string& a, const std::string& b) const;
  /// From one thread at a time.
  void read_picture(const TopicContents& topic, std::size_t index, Image& image);

 private:
  void take(const BagMessage& message, std::size_t file);
  [[nodiscard]] std::pair<std::string, Pose> root_of(std::string frame) const;

  std::vector<Path> paths_;
  std::vector<std::unique_ptr<BagFile>> files_;
  std::map<std::string, TopicContents> topics_;
  /// By their child.
  std::map<std::string, RosTransform> transforms_;
};

}  // namespace wayfix
