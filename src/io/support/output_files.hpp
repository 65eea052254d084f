#pragma once

#include <string_view>
#include <vector>

#include "io/support/input_error.hpp"

namespace wayfix {

/// Throws std::runtime_error, with the cause, unless all of it was written.
void write_file(const Path& file, std::string_view content);

/// Files that appear whole and together, or not at all. They are written into a hidden folder beside
/// their place, and renamed on `commit`.
class OutputFiles {
 public:
  /// Makes the folder if need be.
  explicit OutputFiles(Path folder);
  ~OutputFiles();
  OutputFiles(const OutputFiles&) = delete;
  OutputFiles& operator=(const OutputFiles&) = delete;

  /// Where to write the file or folder that will be called `name`.
  Path stage(const Path& name);
  void write(const Path& name, std::string_view content) { write_file(stage(name), content); }
  /// On `commit`, removes what an earlier run left under this name.
  void withdraw(const Path& name) { withdrawn_.push_back(name); }

  void commit();

 private:
  Path folder_;
  bool has_made_folder_ = false;
  Path staging_;
  /// Locked while this object lives, which tells its folder from one that a killed run left.
  int lock_ = -1;
  std::vector<Path> staged_;
  std::vector<Path> withdrawn_;
};

}  // namespace wayfix
