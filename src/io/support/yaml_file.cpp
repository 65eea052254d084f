#include "io/support/yaml_file.hpp"

#include <fmt/format.h>
#include <yaml-cpp/depthguard.h>
#include "core/geometry/rotation.hpp"
#include "io/support/text.hpp"

namespace wayfix {
namespace {

YAML::Node load_yaml(const Path& file) {
  constexpr std::uintmax_t kLargestBytes = 1 << 22;
  std::error_code error;
  if (std::filesystem::file_size(file, error) > kLargestBytes && !error)
    throw InputError(file, 0, "the file is larger than 4 MiB", "Check that this is the calibration");
  std::string text = read_text(file);
  if (text.starts_with("%YAML")) text[0] = '#';  // OpenCV's directive is not valid YAML.
  try {
    return YAML::Load(text);
  } catch (const YAML::DeepRecursion& deep) {
    throw InputError(file, deep.mark.line + 1, "the YAML is nested too deeply",
                     "Check that this is the calibration");
  } catch (const YAML::Exception& wrong) {
    throw InputError(file, wrong.mark.line + 1, "this is not valid YAML: " + wrong.msg,
                     "Correct it; the file may be truncated");
  }
}

}  // namespace

YamlFile::YamlFile(Path file) : file_(std::move(file)), root_(load_yaml(file_)) {}

void YamlFile::fail(const YAML::Node& node, const std::string& cause, const std::string& remedy) const {
  throw InputError(file_, node ? node.Mark().line + 1 : 0, cause, remedy);
}

YAML::Node YamlFile::find(const YAML::Node& node, std::initializer_list<const char*> keys) {
  for (const char* key : keys) {
    if (node && node.IsMap() && node[key]) return node[key];
  }
  return YAML::Node(YAML::NodeType::Undefined);
}

YAML::Node YamlFile::child(const YAML::Node& node, const char* key) const {
  if (!find(node, {key})) fail(node, std::string(key) + " is missing", "Add it; the file may be truncated");
  return node[key];
}

double YamlFile::number(const YAML::Node& node) const {
  const std::optional<double> value = node.IsScalar() ? parse_number(node.Scalar()) : std::nullopt;
  if (!value)
    fail(node, (node.IsScalar() ? excerpt(node.Scalar()) : "this") + " is not a finite number", "Correct it");
  return *value;
}

std::vector<double> YamlFile::numbers(const YAML::Node& node, std::size_t fewest, std::size_t most) const {
  const YAML::Node list = node.IsMap() ? child(node, "data") : node;
  std::vector<double> values;
  for (std::size_t i = 0; list.IsSequence() && i < list.size() && values.size() <= most; ++i) {
    const YAML::Node item = list[i];
    if (!item.IsSequence()) values.push_back(number(item));
    for (std::size_t k = 0; item.IsSequence() && k < item.size(); ++k) values.push_back(number(item[k]));
  }
  if (values.size() < fewest || values.size() > most)
    fail(node,
         fmt::format("a list of {}{} numbers is needed here", fewest,
                     most > fewest ? fmt::format(" to {}", most) : ""),
         "Correct it");
  return values;
}

Quaterniond YamlFile::rotation(const YAML::Node& node, const Matrix3d& matrix) const {
  if (!(matrix * matrix.transpose()).isIdentity(0.01) || matrix.determinant() < 0)
    fail(node, "the matrix is not a rotation and a translation",
         "Check it for a wrong sign or a swapped row");
  return best_rotation(matrix);
}

Pose YamlFile::pose(const YAML::Node& node) const {
  const Eigen::Matrix4d matrix = Eigen::Matrix4d(numbers(node, 16, 16).data()).transpose();
  return {rotation(node, matrix.topLeftCorner<3, 3>()), matrix.topRightCorner<3, 1>()};
}

}  // namespace wayfix
