#pragma once

#include <string>
#include <string_view>

#include "io/support/input_error.hpp"

namespace wayfix {

bool is_zstd(std::string_view bytes);

/// `method` is "bz2", "lz4" (the frame format), "zstd", or "none" or empty. Throws InputError, naming `file`,
/// for another, for damage, and for more than 1 GiB.
std::string unpacked_block(std::string_view method, std::string_view bytes, const Path& file);

/// Throws InputError for damage, and for what check_unpacked_size refuses.
void unpack_zstd_file(const Path& file, const Path& target);

}  // namespace wayfix
