#include "apps/serve/app_server.hpp"

#include <fmt/format.h>
#include <httplib.h>

#include "io/support/text.hpp"

namespace wayfix {

namespace {

std::string media_type(const Path& name) {
  static const std::map<Path, std::string> types{{".html", "text/html; charset=utf-8"},
                                                 {".js", "text/javascript"},
                                                 {".css", "text/css"},
                                                 {".wasm", "application/wasm"},
                                                 {".png", "image/png"},
                                                 {".osm", "application/xml"},
                                                 {".webmanifest", "application/manifest+json"}};
  const auto found = types.find(name.extension());
  return found == types.end() ? "text/plain" : found->second;
}

std::unique_ptr<httplib::Server> server_for(const ServerOptions& options) {
  if (options.certificate.empty()) return std::make_unique<httplib::Server>();
  auto server = std::make_unique<httplib::SSLServer>(options.certificate.c_str(), options.key.c_str());
  if (!server->is_valid())
    throw InputError(options.key, 0, "this is not the private key of " + options.certificate.string(),
                     "Give both as PEM files, with no passphrase");
  return server;
}

}  // namespace

ServedFiles read_app_files(const Path& folder) {
  ServedFiles files;
  const std::string list = read_text(folder / "files.txt");
  for (const std::string_view name : split_lines(list)) {
    if (!name.empty()) files["/" + std::string(name)] = read_bytes(folder / Path(name).filename());
  }
  return files;
}

void serve_files(const ServedFiles& files, const ServerOptions& options,
                 const std::function<void(int)>& on_ready) {
  const std::unique_ptr<httplib::Server> server = server_for(options);
  server->set_payload_max_length(0);
  server->set_default_headers({{"X-Content-Type-Options", "nosniff"}, {"Cache-Control", "no-cache"}});
  // By default two servers could share a port, and each would get half of the requests.
  server->set_socket_options([](socket_t socket) {
    const int yes = 1;
    setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
  });
  // Before routing, so that no pattern is matched against a long path and no body is read.
  server->set_pre_routing_handler([&](const httplib::Request& request, httplib::Response& response) {
    const auto file = files.find(request.path == "/" ? "/index.html" : request.path);
    if (request.method != "GET" && request.method != "HEAD") {
      response.status = 405;
    } else if (file == files.end()) {
      response.status = 404;
    } else {
      response.status = file->second.empty() ? 204 : 200;
      response.set_content(file->second, media_type(file->first));
    }
    // Ranges are not offered: the whole file is the answer to one.
    const_cast<httplib::Request&>(request).ranges.clear();
    return httplib::Server::HandlerResponse::Handled;
  });
  const int port = options.port == 0                                  ? server->bind_to_any_port(options.host)
                   : server->bind_to_port(options.host, options.port) ? options.port
                                                                      : -1;
  if (port < 0)
    throw std::runtime_error(
        fmt::format("cannot listen on {}:{}. The port may be in use: give another --port, or check --host",
                    options.host, options.port));
  on_ready(port);
  server->listen_after_bind();
}

}  // namespace wayfix
