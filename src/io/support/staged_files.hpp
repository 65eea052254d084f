#pragma once

#include <string_view>
#include <vector>

#include "io/support/input_error.hpp"

namespace wayfix {

/// Throws std::runtime_error, with the cause, unless all of it was written.
void write_file(const Path& file, std::string_view content);

/// Files that appear whole and together, or not at all. They are written into a hidden folder beside
/// their place, and renamed on `commit`. That replaces any file of the same name, so this is for wayfix's own
/// caches and for a file that the caller has named. A command's outputs go through `OutputFiles`.
class StagedFiles {
 public:
  /// Makes the folder if need be.
  explicit StagedFiles(Path folder);
  ~StagedFiles();
  StagedFiles(const StagedFiles&) = delete;
  StagedFiles& operator=(const StagedFiles&) = delete;

  /// Where to write the file or folder that will be called `name`.
  Path stage(const Path& name);
  void write(const Path& name, std::string_view content) { write_file(stage(name), content); }
  [[nodiscard]] const std::vector<Path>& names() const { return staged_; }
  [[nodiscard]] Path staged(const Path& name) const { return staging_ / name; }

  void commit();

 private:
  Path folder_;
  bool has_made_folder_ = false;
  Path staging_;
  /// Locked while this object lives, which tells its folder from one that a killed run left.
  int lock_ = -1;
  std::vector<Path> staged_;
};

}  // namespace wayfix
