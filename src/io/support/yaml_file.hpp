#pragma once

#include <yaml-cpp/yaml.h>
#include <vector>
#include "io/support/input_error.hpp"
#include "wayfix/pose.hpp"

namespace wayfix {

/// A YAML file whose every failure is an InputError with the line.
class YamlFile {
 public:
  explicit YamlFile(Path file);

  [[nodiscard]] const YAML::Node& root() const { return root_; }
  /// The first of these keys that `node` has; else an undefined node.
  [[nodiscard]] static YAML::Node find(const YAML::Node& node, std::initializer_list<const char*> keys);
  [[nodiscard]] YAML::Node child(const YAML::Node& node, const char* key) const;
  [[nodiscard]] double number(const YAML::Node& node) const;
  /// A list, a list of rows, or the `data` of a matrix as OpenCV and ROS write it.
  [[nodiscard]] std::vector<double> numbers(const YAML::Node& node, std::size_t fewest,
                                            std::size_t most) const;
  /// A matrix of 4 by 4.
  [[nodiscard]] Pose pose(const YAML::Node& node) const;
  [[nodiscard]] Eigen::Quaterniond rotation(const YAML::Node& node, const Eigen::Matrix3d& matrix) const;

  [[noreturn]] void fail(const YAML::Node& node, const std::string& cause, const std::string& remedy) const;

 private:
  Path file_;
  YAML::Node root_;
};

}  // namespace wayfix
