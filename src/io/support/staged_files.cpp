#include "io/support/staged_files.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>

namespace wayfix {

namespace {

/// A staging folder holds this file from the moment that it is locked. Its name alone proves nothing.
constexpr const char* kStagingMark = ".staged-by-wayfix";

void remove_abandoned(const Path& folder) {
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
    if (!entry.path().filename().string().starts_with(".wayfix-") ||
        !std::filesystem::exists(entry.path() / kStagingMark, error))
      continue;
    const int handle = open(entry.path().c_str(), O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (handle < 0) continue;
    if (flock(handle, LOCK_EX | LOCK_NB) == 0) std::filesystem::remove_all(entry.path(), error);
    close(handle);
  }
}

// Some file systems tell of a full disk only now.
void flush_to_disk(const Path& file) {
  const int handle = open(file.c_str(), O_RDONLY | O_CLOEXEC);
  const int cause = handle < 0 || fsync(handle) != 0 ? errno : 0;
  if (handle >= 0) close(handle);
  if (cause != 0 && cause != EINVAL)
    throw std::system_error(cause, std::generic_category(), "cannot write " + file.string());
}

}  // namespace

void write_file(const Path& file, std::string_view content) {
  std::FILE* stream = std::fopen(file.c_str(), "wb");
  const bool written =
      stream != nullptr && std::fwrite(content.data(), 1, content.size(), stream) == content.size();
  if (stream == nullptr || std::fclose(stream) != 0 || !written) {
    throw std::system_error(errno, std::generic_category(), "cannot write " + file.string());
  }
}

StagedFiles::StagedFiles(Path folder) : folder_(std::move(folder)) {
  std::error_code error;
  has_made_folder_ = std::filesystem::create_directories(folder_, error);
  remove_abandoned(folder_);
  std::string pattern = (folder_ / ".wayfix-XXXXXX").string();
  if (!error && mkdtemp(pattern.data()) == nullptr) error.assign(errno, std::generic_category());
  if (error) throw std::system_error(error, "cannot write into " + folder_.string());
  staging_ = pattern;
  lock_ = open(staging_.c_str(), O_RDONLY | O_CLOEXEC);
  flock(lock_, LOCK_EX | LOCK_NB);
  // On a full disk the mark may be missing, and the first real file reports the cause.
  if (std::FILE* mark = std::fopen((staging_ / kStagingMark).c_str(), "wb")) std::fclose(mark);
}

StagedFiles::~StagedFiles() {
  std::error_code ignored;
  std::filesystem::remove_all(staging_, ignored);
  close(lock_);
  if (has_made_folder_) std::filesystem::remove(folder_, ignored);  // Only if nothing was committed.
}

Path StagedFiles::stage(const Path& name) {
  staged_.push_back(name);
  return staging_ / name;
}

void StagedFiles::commit() {
  for (const Path& name : staged_) flush_to_disk(staging_ / name);
  for (const Path& name : staged_) std::filesystem::rename(staging_ / name, folder_ / name);
  staged_.clear();
}

}  // namespace wayfix
