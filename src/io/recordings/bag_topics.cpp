#include "io/recordings/bag_topics.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include "io/support/text.hpp"

namespace wayfix {
namespace {

using TopicList = std::vector<TopicContents*>;

bool names_topic(const std::string& given, const std::string& name) {
  return given == name || "/" + given == name || given == "/" + name;
}

bool has_word(const TopicContents& topic, std::initializer_list<const char*> words) {
  const std::string name = lower_case(topic.name) + "/";
  return std::any_of(words.begin(), words.end(),
                     [&](const char* word) { return name.find(word) != std::string::npos; });
}

// Their names are alike but for "left" and "right", or for one digit.
bool is_stereo_pair(const std::string& first, const std::string& second) {
  std::string mirrored = first;
  for (std::size_t at = 0; (at = mirrored.find("left", at)) != std::string::npos;)
    mirrored.replace(at, 4, "right");
  const auto [own, other] = std::mismatch(first.begin(), first.end(), second.begin(), second.end());
  return mirrored == second || (own != first.end() && other != second.end() &&
                                std::isdigit(static_cast<unsigned char>(*own)) != 0 && *other == *own + 1 &&
                                std::equal(own + 1, first.end(), other + 1, second.end()));
}

class TopicChooser {
 public:
  TopicChooser(std::map<std::string, TopicContents>& topics, const RecordingRequest& request)
      : topics_(topics), request_(request) {}

  // Those that have samples of a kind: as the request names them, else all but a dataset's truth.
  template <class Samples>
  TopicList with(Samples TopicContents::*samples, bool& are_named) const {
    TopicList named;
    TopicList all;
    for (const std::string& given : request_.topics) {
      for (auto& [name, topic] : topics_) {
        if (names_topic(given, name) && !(topic.*samples).empty()) named.push_back(&topic);
      }
    }
    for (auto& [name, topic] : topics_) {
      if (!(topic.*samples).empty() && !has_word(topic, {"truth", "/gt/", "_gt/", "/gt_"}))
        all.push_back(&topic);
    }
    are_named = !named.empty();
    return are_named ? named : all;
  }

  template <class Samples>
  TopicContents* only(Samples TopicContents::*samples, const char* part, const char* what) const {
    bool are_named = false;
    TopicList found = request_.wants(part) ? with(samples, are_named) : TopicList();
    // Drivers publish each fix as a GPSFix beside the NavSatFix.
    const auto is_copy = [](const TopicContents* topic) { return topic->type.ends_with("/GPSFix"); };
    if (!are_named && !std::ranges::all_of(found, is_copy)) std::erase_if(found, is_copy);
    if (found.size() > 1) refuse_tie(found, what);
    return found.empty() ? nullptr : found[0];
  }

  [[nodiscard]] TopicList cameras() const {
    bool are_named = false;
    TopicList found = with(&TopicContents::pictures, are_named);
    // image_transport publishes the same pictures again below their topic.
    std::erase_if(found, [&](const TopicContents* topic) {
      return !are_named && topic->is_compressed() &&
             topics_.contains(topic->name.substr(0, topic->name.rfind('/')));
    });
    if (found.size() > 2 ||
        (found.size() == 2 && !are_named && !is_stereo_pair(found[0]->name, found[1]->name)))
      refuse_tie(found, "cameras");
    return found;
  }

 private:
  [[noreturn]] void refuse_tie(const TopicList& found, const char* what) const {
    std::vector<std::string> names;
    for (const TopicContents* topic : found) names.push_back(topic->name);
    throw InputError(request_.path, 0,
                     fmt::format("the bag has several {}: {}", what, fmt::join(names, ", ")),
                     "Choose with --topic");
  }

  std::map<std::string, TopicContents>& topics_;
  const RecordingRequest& request_;
};

}  // namespace

ChosenTopics choose_topics(std::map<std::string, TopicContents>& topics, const RecordingRequest& request) {
  for (const std::string& given : request.topics) {
    if (std::none_of(topics.begin(), topics.end(),
                     [&](const auto& topic) { return names_topic(given, topic.first); }))
      throw InputError(request.path, 0, "the bag has no topic " + excerpt(given),
                       "wayfix check lists its topics");
  }
  const TopicChooser chooser(topics, request);
  return {request.wants("cam0") || request.wants("cam1") ? chooser.cameras() : TopicList(),
          chooser.only(&TopicContents::imu, "imu", "IMUs"),
          chooser.only(&TopicContents::fixes, "gnss", "receivers"),
          chooser.only(&TopicContents::fields, "mag", "magnetometers"),
          chooser.only(&TopicContents::poses, "speed", "odometries")};
}

const RosCameraInfo* camera_info_for(const TopicContents& pictures,
                                     const std::map<std::string, TopicContents>& topics) {
  const RosCameraInfo* best = nullptr;
  std::size_t longest = 0;
  for (const auto& [name, topic] : topics) {
    const std::string space = name.substr(0, name.rfind('/') + 1);
    if (!topic.camera_info || !pictures.name.starts_with(space) || space.size() < longest) continue;
    best = &*topic.camera_info;
    longest = space.size();
  }
  return best;
}

}  // namespace wayfix
