#pragma once

#include "io/bags/bag_contents.hpp"
#include "io/recordings/recording.hpp"

namespace wayfix {

/// The topics that a run uses. Each may be null.
struct ChosenTopics {
  /// cam0, and perhaps cam1.
  std::vector<TopicContents*> cameras;
  TopicContents* imu = nullptr;
  TopicContents* gnss = nullptr;
  TopicContents* field = nullptr;
  TopicContents* odometry = nullptr;
};

/// By their types. Throws InputError for a tie that the request does not settle.
ChosenTopics choose_topics(std::map<std::string, TopicContents>& topics, const RecordingRequest& request);

/// The one whose name begins most like the pictures'; null if there is none in their namespace.
const RosCameraInfo* camera_info_for(const TopicContents& pictures,
                                     const std::map<std::string, TopicContents>& topics);

}  // namespace wayfix
