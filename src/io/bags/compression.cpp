#include "io/bags/compression.hpp"

#include <bzlib.h>
#include <lz4frame.h>
#include <zstd.h>
#include <span>

#include "io/bags/bag_file.hpp"
#include "io/support/archive.hpp"
#include "io/support/text.hpp"

namespace wayfix {
namespace {

struct Inflated {
  std::size_t taken = 0;
  std::size_t given = 0;
  bool has_failed = false;
  bool has_ended = false;
};
// One step of a stream's decoder, from what is left of the input into a buffer.
using Inflater = std::function<Inflated(std::string_view, std::span<char>)>;

Inflater zstd_inflater() {
  return [state = std::shared_ptr<ZSTD_DCtx>(ZSTD_createDCtx(), ZSTD_freeDCtx)](std::string_view from,
                                                                                std::span<char> to) {
    ZSTD_inBuffer in{from.data(), from.size(), 0};
    ZSTD_outBuffer out{to.data(), to.size(), 0};
    const std::size_t status = ZSTD_decompressStream(state.get(), &out, &in);
    return Inflated{in.pos, out.pos, ZSTD_isError(status) != 0, status == 0};
  };
}

Inflater lz4_inflater() {
  LZ4F_dctx* made = nullptr;
  LZ4F_createDecompressionContext(&made, LZ4F_VERSION);
  return [state = std::shared_ptr<LZ4F_dctx>(made, LZ4F_freeDecompressionContext)](std::string_view from,
                                                                                   std::span<char> to) {
    Inflated step{from.size(), to.size()};
    const std::size_t status =
        LZ4F_decompress(state.get(), to.data(), &step.given, from.data(), &step.taken, nullptr);
    return Inflated{step.taken, step.given, LZ4F_isError(status) != 0, status == 0};
  };
}

Inflater bz2_inflater() {
  const std::shared_ptr<bz_stream> state(new bz_stream(), [](bz_stream* done) {
    const std::unique_ptr<bz_stream> owned(done);
    BZ2_bzDecompressEnd(done);
  });
  BZ2_bzDecompressInit(state.get(), 0, 0);
  return [state](std::string_view from, std::span<char> to) {
    state->next_in = const_cast<char*>(from.data());  // It is only read.
    state->avail_in = static_cast<unsigned>(from.size());
    state->next_out = to.data();
    state->avail_out = static_cast<unsigned>(to.size());
    const int status = BZ2_bzDecompress(state.get());
    return Inflated{from.size() - state->avail_in, to.size() - state->avail_out, status < 0,
                    status == BZ_STREAM_END};
  };
}

// Until the input is used up.
void inflate_all(const Inflater& inflate, std::string_view bytes, const Path& file,
                 const std::function<void(std::string_view)>& take) {
  std::vector<char> buffer(1 << 18);
  while (true) {
    const Inflated step = inflate(bytes, buffer);
    if (step.has_failed) throw InputError(file, 0, "compressed data is damaged", "Copy the bag again");
    take({buffer.data(), step.given});
    bytes.remove_prefix(step.taken);
    if ((step.has_ended && bytes.empty()) || step.taken + step.given == 0) return;
  }
}

}  // namespace

bool is_zstd(std::string_view bytes) {
  return bytes.starts_with("\x28\xb5\x2f\xfd");
}

std::string unpacked_block(std::string_view method, std::string_view bytes, const Path& file) {
  if (method.empty() || method == "none") return std::string(bytes);
  if (method != "zstd" && method != "lz4" && method != "bz2")
    throw InputError(file, 0, "the compression " + excerpt(method) + " is not known",
                     "Write the bag with zstd, lz4 or bz2");
  std::string plain;
  inflate_all(method == "zstd"  ? zstd_inflater()
              : method == "lz4" ? lz4_inflater()
                                : bz2_inflater(),
              bytes, file, [&](std::string_view piece) {
                check_unpacked_size(file, bytes.size(), plain.size() + piece.size());
                if (plain.size() > kLargestBagBlock)
                  throw InputError(file, 0, "a chunk unpacks to more than 1 GiB",
                                   "Record with smaller chunks");
                plain += piece;
              });
  return plain;
}

void unpack_zstd_file(const Path& file, const Path& target) {
  std::ifstream source(file, std::ios::binary);
  std::ofstream sink(target, std::ios::binary);
  const Inflater inflate = zstd_inflater();
  const std::uintmax_t packed = std::filesystem::file_size(file);
  std::uintmax_t total = 0;
  std::string piece(1 << 20, '\0');
  while (source.read(piece.data(), std::ssize(piece)).gcount() > 0) {
    inflate_all(inflate, {piece.data(), static_cast<std::size_t>(source.gcount())}, file,
                [&](std::string_view plain) {
                  check_unpacked_size(file, packed, total += plain.size());
                  sink << plain;
                });
  }
  if (!sink.flush())
    throw std::runtime_error("cannot unpack into " + target.string() + ": make room, or set TMPDIR");
}

}  // namespace wayfix
