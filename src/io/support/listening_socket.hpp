#pragma once

#include <string>

#include "io/support/file_handle.hpp"

namespace wayfix {

/// A TCP socket that does not block. Port 0 picks a free one. Throws std::runtime_error, which ends with the
/// remedy.
FileHandle listening_socket(const std::string& host, const std::string& port, const char* remedy);

int port_of(const FileHandle& listener);

}  // namespace wayfix
