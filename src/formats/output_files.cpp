#include "formats/output_files.hpp"

#include <cerrno>
#include <cstdio>
#include <cstdlib>

namespace wayfix {

void write_file(const Path& file, std::string_view content) {
  std::FILE* stream = std::fopen(file.c_str(), "wb");
  const bool written =
      stream != nullptr && std::fwrite(content.data(), 1, content.size(), stream) == content.size();
  if (stream == nullptr || std::fclose(stream) != 0 || !written) {
    throw std::system_error(errno, std::generic_category(), "cannot write " + file.string());
  }
}

OutputFiles::OutputFiles(Path folder) : folder_(std::move(folder)) {
  std::error_code error;
  std::filesystem::create_directories(folder_, error);
  std::string pattern = (folder_ / ".wayfix-XXXXXX").string();
  if (!error && mkdtemp(pattern.data()) == nullptr) error.assign(errno, std::generic_category());
  if (error) throw std::system_error(error, "cannot write into " + folder_.string());
  staging_ = pattern;
}

OutputFiles::~OutputFiles() {
  std::error_code ignored;
  std::filesystem::remove_all(staging_, ignored);
}

Path OutputFiles::stage(const Path& name) {
  staged_.push_back(name);
  return staging_ / name;
}

void OutputFiles::commit() {
  for (const Path& name : staged_) {
    if (std::filesystem::is_directory(staging_ / name)) std::filesystem::remove_all(folder_ / name);
    std::filesystem::rename(staging_ / name, folder_ / name);
  }
  for (const Path& name : withdrawn_) std::filesystem::remove_all(folder_ / name);
  staged_.clear();
}

}  // namespace wayfix
