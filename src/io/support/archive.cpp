#include "io/support/archive.hpp"

#include <zip.h>
#include <zlib.h>
#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <memory>
#include "io/support/text.hpp"

namespace wayfix {
namespace {

Path path_inside(const Path& archive, std::string name) {
  std::replace(name.begin(), name.end(), '\\', '/');
  Path path = Path(name).lexically_normal();
  if (path.empty() || path.is_absolute() || *path.begin() == "..")
    throw InputError(archive, 0, "the path " + excerpt(name) + " leads out of the archive",
                     "Pack the recording again");
  return path;
}

void unpack_entry(const Path& file, zip_t* archive, const zip_stat_t& entry, const Path& target) {
  const std::unique_ptr<zip_file_t, decltype(&zip_fclose)> source(zip_fopen_index(archive, entry.index, 0),
                                                                  zip_fclose);
  std::error_code error;
  std::filesystem::create_directories(target.parent_path(), error);
  std::ofstream stream(target, std::ios::binary);
  if (!stream)
    throw InputError(file, 0, excerpt(entry.name) + " cannot be a file's name", "Pack the recording again");
  std::vector<char> buffer(1 << 16);
  zip_int64_t count = 1;
  zip_uint64_t total = 0;
  while (source && total <= entry.size &&
         (count = zip_fread(source.get(), buffer.data(), buffer.size())) > 0) {
    stream.write(buffer.data(), count);
    total += static_cast<zip_uint64_t>(count);
  }
  if (count != 0 || total != entry.size)
    throw InputError(file, 0, excerpt(entry.name) + " in the archive is damaged or encrypted",
                     "Copy it again, or unpack it yourself");
  if (!stream.flush())
    throw std::runtime_error("cannot unpack into " + target.string() + ": make room, or set TMPDIR");
}

}  // namespace

TemporaryFolder::TemporaryFolder() {
  std::string pattern = (std::filesystem::temp_directory_path() / "wayfix-XXXXXX").string();
  if (mkdtemp(pattern.data()) == nullptr)
    throw std::system_error(errno, std::generic_category(), "cannot make " + pattern);
  path_ = pattern;
}

TemporaryFolder::~TemporaryFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

void check_unpacked_size(const Path& file, std::uintmax_t packed_bytes, std::uintmax_t unpacked_bytes) {
  constexpr std::uintmax_t kFreeBytes = 64 << 20;
  constexpr std::uintmax_t kLargestRatio = 100;
  if (unpacked_bytes > kFreeBytes + kLargestRatio * packed_bytes)
    throw InputError(file, 0, "it unpacks to more than 64 MiB plus 100 times its size",
                     "Unpack it yourself, if you trust it");
}

void unpack_gzip(const Path& file, const Path& target) {
  const std::unique_ptr<gzFile_s, decltype(&gzclose)> source(gzopen(file.c_str(), "rb"), gzclose);
  const std::uintmax_t packed = std::filesystem::file_size(file);
  std::ofstream stream(target, std::ios::binary);
  std::vector<char> buffer(1 << 16);
  std::uintmax_t total = 0;
  int count = -1;
  while (source && (count = gzread(source.get(), buffer.data(), static_cast<unsigned>(buffer.size()))) > 0) {
    check_unpacked_size(file, packed, total += static_cast<std::uintmax_t>(count));
    stream.write(buffer.data(), count);
  }
  if (count < 0) throw InputError(file, 0, "the gzip file is damaged", "Copy it again");
  if (!stream.flush())
    throw std::runtime_error("cannot unpack into " + target.string() + ": make room, or set TMPDIR");
}

void unpack_zip(const Path& file, const Path& folder) {
  constexpr zip_int64_t kMostEntries = 1'000'000;
  const std::unique_ptr<zip_t, decltype(&zip_discard)> archive(zip_open(file.c_str(), ZIP_RDONLY, nullptr),
                                                               zip_discard);
  if (!archive) throw InputError(file, 0, "the archive is damaged", "Copy it again; it may be truncated");
  const zip_int64_t count = zip_get_num_entries(archive.get(), 0);
  if (count > kMostEntries)
    throw InputError(file, 0, "the archive has more than a million files", "Unpack it yourself");
  std::vector<std::pair<zip_stat_t, Path>> entries;
  const std::uintmax_t packed = std::filesystem::file_size(file);
  std::uintmax_t unpacked = 0;
  for (zip_int64_t i = 0; i < count; ++i) {
    zip_stat_t entry{};
    if (zip_stat_index(archive.get(), static_cast<zip_uint64_t>(i), 0, &entry) != 0 || entry.name == nullptr)
      continue;
    const Path path = path_inside(file, entry.name);
    check_unpacked_size(file, packed, entry.size);
    check_unpacked_size(file, packed, unpacked += entry.size);
    if (path.has_filename() && *path.begin() != "__MACOSX") entries.emplace_back(entry, folder / path);
  }
  if (entries.empty()) throw InputError(file, 0, "the archive holds no files", "Pack the recording again");
  for (const auto& [entry, target] : entries) unpack_entry(file, archive.get(), entry, target);
}

}  // namespace wayfix
