#pragma once

#include "io/support/staged_files.hpp"

namespace wayfix {

/// For a file that is in an output's way, and that wayfix did not write or that has been changed since.
InputError foreign_file_error(const Path& file);

/// Throws that error if such a file is, or lies in, one of `names` in the folder.
void refuse_foreign_files(const Path& folder, const std::vector<Path>& names);

/// A command's outputs in a folder of its user's. They appear whole and together, and replace or remove only
/// what wayfix wrote there. A hidden ledger in the folder lists that, with a hash of each file.
class OutputFiles {
 public:
  /// `names` are those that may be written. It refuses foreign files among them now, before any work.
  OutputFiles(const Path& folder, const std::vector<Path>& names);

  /// Where to write the file or folder that will be called `name`.
  Path stage(const Path& name) { return files_.stage(name); }
  void write(const Path& name, std::string_view content) { files_.write(name, content); }
  /// On `commit`, removes what wayfix left under this name. Anything else by that name stays.
  void withdraw(const Path& name) { withdrawn_.push_back(name); }

  void commit();

 private:
  Path folder_;
  StagedFiles files_;
  std::vector<Path> withdrawn_;
};

}  // namespace wayfix
