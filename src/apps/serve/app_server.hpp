#pragma once

#include <functional>
#include <map>
#include <string>

#include "io/support/input_error.hpp"

namespace wayfix {

/// Contents by their path in an address. They are held in memory, so no request can reach a file.
using ServedFiles = std::map<std::string, std::string>;

/// The files that the app's own list names.
ServedFiles read_app_files(const Path& folder);

struct ServerOptions {
  std::string host = "127.0.0.1";
  int port = 8080;
  /// Empty for no TLS.
  Path certificate;
  Path key;
  /// By which it may be reached, beside its addresses, this machine's name and the certificate's names.
  std::vector<std::string> names;
};

/// Calls `on_ready` with the port, and serves until the process ends.
void serve_files(const ServedFiles& files, const ServerOptions& options,
                 const std::function<void(int)>& on_ready);

}  // namespace wayfix
