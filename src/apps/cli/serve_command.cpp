#include "apps/cli/serve_command.hpp"

#include <fmt/format.h>

#include "apps/cli/options.hpp"
#include "apps/serve/app_server.hpp"
#include "apps/serve/certificate.hpp"
#include "apps/slurm/process.hpp"
#include "io/maps/osm_reader.hpp"
#include "io/maps/osm_writer.hpp"
#include "io/maps/road_cache.hpp"
#include "io/support/platform.hpp"

namespace wayfix {

namespace {

struct ServeRequest {
  ServerOptions server;
  Path app;
  Path map;
  bool makes_certificate = false;
};

// Beside a program that was built here, or where a package puts it.
Path app_folder(const Path& given) {
  const Path beside = own_program().parent_path();
  for (const Path& folder :
       given.empty() ? std::vector{beside / "web", beside / "../share/wayfix/web"} : std::vector{given}) {
    if (std::filesystem::exists(folder / "core.wasm")) return folder;
  }
  throw InputError(given.empty() ? beside / "web" : given, 0, "the phone app is not here",
                   "Build it with scripts/web, or give its folder to --app");
}

std::string map_for_phone(const Path& file) {
  // The app holds its roads in memory. This is a large city.
  constexpr std::size_t kMostNodes = 600'000;
  std::vector<Road> roads;
  std::size_t nodes = 0;
  read_osm_file(file, [&](const Road& road) {
    roads.push_back(road);
    nodes += road.nodes.size();
    if (nodes > kMostNodes)
      throw InputError(file, 0, fmt::format("its roads have over {} nodes, too many for a phone", kMostNodes),
                       "Cut out the area of the drive with osmium extract");
  });
  if (roads.empty()) throw InputError(file, 0, "the map has no roads for cars", "Give another");
  return roads_as_osm(roads);
}

void serve(ServeRequest request) {
  ServedFiles files = read_app_files(app_folder(request.app));
  files["/map.osm"] = request.map.empty() ? "" : map_for_phone(request.map);
  ServerOptions& server = request.server;
  if (request.makes_certificate && server.certificate.empty())
    server.key = server.certificate = own_certificate(cache_folder());
  const bool is_secure = !server.certificate.empty();
  if (is_secure)
    fmt::print(stderr, "The certificate's SHA-256 fingerprint is {}\n", fingerprint_of(server.certificate));
  if (!is_secure && server.host != "127.0.0.1" && server.host != "localhost" && server.host != "::1")
    fmt::print(stderr, "warning: a phone's browser gives no sensors to a page without TLS. Add --tls.\n");
  serve_files(files, server, [&](int port) {
    for (const std::string& host : server.host == "0.0.0.0" ? own_addresses() : std::vector{server.host})
      fmt::print(stderr, "Serving the app at {}://{}:{}/\n", is_secure ? "https" : "http",
                 host.find(':') == std::string::npos ? host : "[" + host + "]", port);
  });
}

}  // namespace

void add_serve(CLI::App& app) {
  const auto request = std::make_shared<ServeRequest>();
  CLI::App* command = app.add_subcommand("serve", "Serve the phone app, until Ctrl-C");
  command->footer("Example:\n  wayfix serve --map city.osm.pbf");
  add_path(*command, "--map", request->map, "An OpenStreetMap file, whose roads the app takes");
  command->add_option("--host", request->server.host,
                      "The address to listen on: 127.0.0.1 by default, 0.0.0.0 for the network");
  command->add_option("--port", request->server.port, "8080 by default; 0 picks a free one")
      ->check(CLI::Range(0, 65535));
  command->add_option("--name", request->server.names, "One more name that it answers to, as behind a proxy")
      ->allow_extra_args(false);
  command->add_flag("--tls", request->makes_certificate,
                    "Use TLS with a self-signed certificate, which a phone needs");
  CLI::Option* certificate =
      add_path(*command, "--cert", request->server.certificate, "Use TLS with this certificate (PEM)");
  certificate->needs(add_path(*command, "--key", request->server.key, "Its private key")->needs(certificate));
  add_path(*command, "--app", request->app,
           "The folder of the app's files, if it is not where wayfix keeps it");
  command->callback([request] { serve(*request); });
}

}  // namespace wayfix
