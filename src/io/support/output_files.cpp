#include "io/support/output_files.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>

namespace wayfix {

namespace {

void remove_abandoned(const Path& folder) {
  // A folder that has only just been made may not be locked yet.
  constexpr std::chrono::seconds kYoung(2);
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
    if (!entry.path().filename().string().starts_with(".wayfix-") ||
        entry.last_write_time(error) + kYoung > std::filesystem::file_time_type::clock::now())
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

OutputFiles::OutputFiles(Path folder) : folder_(std::move(folder)) {
  std::error_code error;
  has_made_folder_ = std::filesystem::create_directories(folder_, error);
  remove_abandoned(folder_);
  std::string pattern = (folder_ / ".wayfix-XXXXXX").string();
  if (!error && mkdtemp(pattern.data()) == nullptr) error.assign(errno, std::generic_category());
  if (error) throw std::system_error(error, "cannot write into " + folder_.string());
  staging_ = pattern;
  lock_ = open(staging_.c_str(), O_RDONLY | O_CLOEXEC);
  flock(lock_, LOCK_EX | LOCK_NB);
}

OutputFiles::~OutputFiles() {
  std::error_code ignored;
  std::filesystem::remove_all(staging_, ignored);
  close(lock_);
  if (has_made_folder_) std::filesystem::remove(folder_, ignored);  // Only if nothing was committed.
}

Path OutputFiles::stage(const Path& name) {
  staged_.push_back(name);
  return staging_ / name;
}

void OutputFiles::commit() {
  for (const Path& name : staged_) flush_to_disk(staging_ / name);
  for (const Path& name : staged_) {
    if (std::filesystem::is_directory(staging_ / name)) std::filesystem::remove_all(folder_ / name);
    std::filesystem::rename(staging_ / name, folder_ / name);
  }
  for (const Path& name : withdrawn_) std::filesystem::remove_all(folder_ / name);
  staged_.clear();
}

}  // namespace wayfix
