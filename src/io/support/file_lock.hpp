#pragma once

#include "io/support/input_error.hpp"

namespace wayfix {

/// While one lives, no other process or thread holds the same file. It waits for its turn. Where the file
/// cannot be made or locked it holds nothing, so it may only spare work that is safe to do twice.
class FileLock {
 public:
  explicit FileLock(const Path& file);
  ~FileLock();
  FileLock(const FileLock&) = delete;
  FileLock& operator=(const FileLock&) = delete;

 private:
  int handle_;
};

}  // namespace wayfix
