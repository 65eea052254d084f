#pragma once

#include "io/support/input_error.hpp"

namespace wayfix {

/// A folder among the temporary files that is removed with this object.
class TemporaryFolder {
 public:
  TemporaryFolder();
  ~TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;

  [[nodiscard]] const Path& path() const { return path_; }

 private:
  Path path_;
};

/// Unpacks a zip into `folder`, as plain files only. Throws InputError for one that is damaged, names a path
/// outside the folder, or would unpack to more than the limits allow.
void unpack_zip(const Path& file, const Path& folder);

/// Within the same limits.
void unpack_gzip(const Path& file, const Path& target);

/// Throws InputError if a file of `packed_bytes` unpacks to more than real data does.
void check_unpacked_size(const Path& file, std::uintmax_t packed_bytes, std::uintmax_t unpacked_bytes);

}  // namespace wayfix
