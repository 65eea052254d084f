#include "io/support/output_files.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <optional>
#include <set>

#include "io/support/unlisted_outputs.hpp"

namespace wayfix {
namespace {

constexpr const char* kLedgerFile = ".written-by-wayfix";
constexpr std::string_view kLedgerTitle = "# The files that wayfix wrote here, and may replace. Format 1.";

/// Pairs of a path within the folder and the hash of its bytes.
using Ledger = std::set<std::pair<std::string, std::string>>;

/// Commands that share a folder take turns at its ledger.
class FolderLock {
 public:
  explicit FolderLock(const Path& folder)
      : handle_(open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC)) {
    if (handle_ >= 0) flock(handle_, LOCK_EX);
  }
  ~FolderLock() {
    if (handle_ >= 0) close(handle_);
  }
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;

 private:
  int handle_;
};

// FNV-1a. It is empty for a link or a device, which wayfix never writes.
std::string hash_of_file(const Path& file) {
  if (!std::filesystem::is_regular_file(std::filesystem::symlink_status(file))) return "";
  std::ifstream stream(file, std::ios::binary);
  std::string block(1U << 16U, '\0');
  std::uint64_t hash = 0xcbf29ce484222325;
  while (stream.read(block.data(), std::ssize(block)).gcount() > 0) {
    for (const char c : std::string_view(block).substr(0, stream.gcount()))
      hash = (hash ^ static_cast<unsigned char>(c)) * 0x100000001b3;
  }
  return fmt::format("{:016x}", hash);
}

// The file of that name, or all files below the folder of that name, as paths within `folder`.
std::vector<Path> files_under(const Path& folder, const Path& name) {
  std::error_code absent;
  const auto status = std::filesystem::symlink_status(folder / name, absent);
  if (!std::filesystem::exists(status)) return {};
  if (!std::filesystem::is_directory(status)) return {name};
  std::vector<Path> files;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder / name)) {
    if (entry.is_symlink() || !entry.is_directory()) files.push_back(entry.path().lexically_relative(folder));
  }
  return files;
}

Ledger read_ledger(const Path& folder) {
  Ledger ledger;
  if (files_under(folder, kLedgerFile).empty()) {
    for (const Path& name : unlisted_output_names(folder)) {
      for (const Path& file : files_under(folder, name)) {
        if (looks_like_output(folder, file)) ledger.emplace(file, hash_of_file(folder / file));
      }
    }
    return ledger;
  }
  std::ifstream stream(folder / kLedgerFile);
  std::string line;
  if (!std::getline(stream, line) || line != kLedgerTitle) throw foreign_file_error(folder / kLedgerFile);
  for (std::string hash; stream >> hash >> std::ws && std::getline(stream, line);) ledger.emplace(line, hash);
  return ledger;
}

void write_ledger(const Path& folder, const Ledger& ledger) {
  std::string text = std::string(kLedgerTitle) + "\n";
  for (const auto& [file, hash] : ledger) text += fmt::format("{} {}\n", hash, file);
  StagedFiles files(folder);
  files.write(kLedgerFile, text);
  files.commit();
}

std::optional<Path> foreign_file_under(const Path& folder, const Path& name, const Ledger& ledger) {
  for (const Path& file : files_under(folder, name)) {
    const std::string hash = hash_of_file(folder / file);
    if (hash.empty() || !ledger.contains({file, hash})) return folder / file;
  }
  return std::nullopt;
}

void refuse_unlisted(const Path& folder, const std::vector<Path>& names, const Ledger& ledger) {
  for (const Path& name : names) {
    if (const std::optional<Path> file = foreign_file_under(folder, name, ledger))
      throw foreign_file_error(*file);
  }
}

}  // namespace

InputError foreign_file_error(const Path& file) {
  return {file, 0,
          "this is in the way of an output, and wayfix did not write it, or it has been changed since",
          "Move it, or give -o another folder"};
}

void refuse_foreign_files(const Path& folder, const std::vector<Path>& names) {
  const FolderLock turn(folder);
  refuse_unlisted(folder, names, read_ledger(folder));
}

OutputFiles::OutputFiles(const Path& folder, const std::vector<Path>& names)
    : folder_(folder), files_(folder) {
  refuse_foreign_files(folder, names);
}

void OutputFiles::commit() {
  const FolderLock turn(folder_);
  Ledger before = read_ledger(folder_);
  refuse_unlisted(folder_, files_.names(), before);
  std::vector<Path> replaced = files_.names();
  for (const Path& name : withdrawn_) {
    if (!foreign_file_under(folder_, name, before)) replaced.push_back(name);
  }
  Ledger after = before;
  std::erase_if(after, [&](const auto& entry) {
    return std::find(replaced.begin(), replaced.end(), *Path(entry.first).begin()) != replaced.end();
  });
  for (const Path& name : files_.names()) {
    for (const Path& file : files_under(files_.staged(name).parent_path(), name))
      after.emplace(file, hash_of_file(files_.staged(file)));
  }

  // While the files change places, the ledger lists the old and the new, so a crash disowns neither.
  before.insert(after.begin(), after.end());
  write_ledger(folder_, before);
  for (const Path& name : replaced) {
    // A renamed file replaces another file in one step. All else has to go first.
    if (!std::filesystem::is_regular_file(files_.staged(name)) ||
        std::filesystem::is_directory(folder_ / name))
      std::filesystem::remove_all(folder_ / name);
  }
  files_.commit();
  if (after != before) write_ledger(folder_, after);
}

}  // namespace wayfix
