#include "io/support/file_lock.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

namespace wayfix {

FileLock::FileLock(const Path& file) {
  constexpr int kAnyoneMay = 0666;
  std::error_code ignored;
  std::filesystem::create_directories(file.parent_path(), ignored);
  handle_ = open(file.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, kAnyoneMay);
  if (handle_ >= 0) flock(handle_, LOCK_EX);
}

FileLock::~FileLock() {
  if (handle_ >= 0) close(handle_);
}

}  // namespace wayfix
