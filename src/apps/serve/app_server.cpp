#include "apps/serve/app_server.hpp"

#include <arpa/inet.h>
#include <fmt/format.h>
#include <microhttpd.h>

#include <algorithm>
#include <chrono>
#include <csignal>

#include "apps/serve/certificate.hpp"
#include "io/support/listening_socket.hpp"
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

struct ServerLimits {
  /// A request's line and headers must fit in this, with the reply's headers. A browser's take 1 KB.
  std::size_t header_bytes = 32 << 10;
  /// A request must be whole this long after its connection was made.
  std::chrono::seconds request_time{10};
  /// A reply must be taken in this time: the largest map, over a poor wireless network.
  std::chrono::seconds reply_time{300};
  /// A browser opens six. Beyond this many, the one that has waited longest for its request is closed.
  std::size_t connections = 256;
};
constexpr ServerLimits kServer;

using ServerClock = std::chrono::steady_clock;

// A page of another site can reach this server by a name of its own that it points here (DNS rebinding). It
// cannot do so by an address.
bool is_own_host(std::string host, const ServerOptions& options) {
  host =
      lower_case(host.starts_with('[') ? host.substr(1, host.find(']') - 1) : host.substr(0, host.find(':')));
  if (host.ends_with('.')) host.pop_back();
  std::array<char, 256> text{};
  if (inet_pton(AF_INET, host.c_str(), text.data()) == 1 ||
      inet_pton(AF_INET6, host.c_str(), text.data()) == 1)
    return true;
  gethostname(text.data(), text.size() - 1);
  std::vector<std::string> names = options.names;
  names.insert(names.end(), {"localhost", options.host, text.data(), std::string(text.data()) + ".local"});
  return std::ranges::any_of(names, [&](const std::string& name) { return lower_case(name) == host; }) ||
         (!host.empty() && !options.certificate.empty() && is_certified_name(options.certificate, host));
}

/// All connections are served by one thread, and none waits for another.
class AppServer {
 public:
  AppServer(const ServedFiles& files, const ServerOptions& options) : files_(files), options_(options) {}

  MHD_Result answer(MHD_Connection* connection, const std::string& path, std::string_view method) {
    static const std::string refusal =
        "This server does not go by that name. Open it by its address, or start it with --name.\n";
    const auto header = [&](const char* name) -> std::string {
      const char* value = MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);
      return value == nullptr ? "" : value;
    };
    deadlines_[connection] = ServerClock::now() + kServer.reply_time;
    if (!is_own_host(header("Host"), options_)) return reply(connection, MHD_HTTP_FORBIDDEN, refusal);
    if (method != "GET" && method != "HEAD") return reply(connection, MHD_HTTP_METHOD_NOT_ALLOWED);
    if (parse_number(header("Content-Length")) > 0 || !header("Transfer-Encoding").empty())
      return reply(connection, MHD_HTTP_CONTENT_TOO_LARGE);
    const auto file = files_.find(path == "/" ? "/index.html" : path);
    if (file == files_.end()) return reply(connection, MHD_HTTP_NOT_FOUND);
    return reply(connection, file->second.empty() ? MHD_HTTP_NO_CONTENT : MHD_HTTP_OK, file->second,
                 media_type(file->first));
  }

  void note(MHD_Connection* connection, bool has_started) {
    if (!has_started) {
      deadlines_.erase(connection);
      return;
    }
    if (deadlines_.size() >= kServer.connections)
      cut(std::ranges::min_element(deadlines_, {}, &Deadlines::value_type::second));
    deadlines_[connection] = ServerClock::now() + kServer.request_time;
  }

  // The library's own timeout starts again with each byte.
  void cut_overdue() {
    for (auto next = deadlines_.begin(); next != deadlines_.end();) {
      if (const auto own = next++; own->second < ServerClock::now()) cut(own);
    }
  }

 private:
  using Deadlines = std::map<MHD_Connection*, ServerClock::time_point>;

  void cut(Deadlines::iterator entry) {
    shutdown(MHD_get_connection_info(entry->first, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd, SHUT_RDWR);
    deadlines_.erase(entry);
  }

  // The content must outlive the reply.
  static MHD_Result reply(MHD_Connection* connection, unsigned status, std::string_view content = {},
                          const std::string& type = "text/plain") {
    MHD_Response* response = MHD_create_response_from_buffer(
        content.size(), const_cast<char*>(content.data()), MHD_RESPMEM_PERSISTENT);
    for (const auto& [name, value] :
         {std::pair("Content-Type", type.c_str()), std::pair("X-Content-Type-Options", "nosniff"),
          std::pair("Cache-Control", "no-cache"), std::pair("Connection", "close")})
      MHD_add_response_header(response, name, value);
    const MHD_Result result = MHD_queue_response(connection, status, response);
    MHD_destroy_response(response);
    return result;
  }

  const ServedFiles& files_;
  const ServerOptions& options_;
  Deadlines deadlines_;
};

MHD_Result on_request(void* server, MHD_Connection* connection, const char* path, const char* method,
                      const char* /*version*/, const char* /*body*/, std::size_t* /*size*/,
                      void** /*state*/) {
  return static_cast<AppServer*>(server)->answer(connection, path, method);
}

void on_connection(void* server, MHD_Connection* connection, void** /*state*/,
                   MHD_ConnectionNotificationCode event) {
  static_cast<AppServer*>(server)->note(connection, event == MHD_CONNECTION_NOTIFY_STARTED);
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
  const bool is_secure = !options.certificate.empty();
  std::string certificate = is_secure ? read_bytes(options.certificate) : "";
  std::string key = is_secure ? read_bytes(options.key) : "";
  std::array<MHD_OptionItem, 3> secrets{
      {{is_secure ? MHD_OPTION_HTTPS_MEM_CERT : MHD_OPTION_END, 0, certificate.data()},
       {MHD_OPTION_HTTPS_MEM_KEY, 0, key.data()},
       {MHD_OPTION_END, 0, nullptr}}};
  const FileHandle listener =
      listening_socket(options.host, std::to_string(options.port),
                       "The port may be in use: give another --port, or check --host");
  std::signal(SIGPIPE, SIG_IGN);
  AppServer server(files, options);
  const std::unique_ptr<MHD_Daemon, decltype(&MHD_stop_daemon)> daemon(
      MHD_start_daemon(MHD_USE_AUTO | (is_secure ? MHD_USE_TLS : MHD_NO_FLAG), 0, nullptr, nullptr,
                       on_request, &server, MHD_OPTION_LISTEN_SOCKET, dup(listener.get()),
                       MHD_OPTION_CONNECTION_MEMORY_LIMIT, kServer.header_bytes, MHD_OPTION_CONNECTION_LIMIT,
                       static_cast<unsigned>(2 * kServer.connections), MHD_OPTION_NOTIFY_CONNECTION,
                       on_connection, &server, MHD_OPTION_ARRAY, secrets.data(), MHD_OPTION_END),
      MHD_stop_daemon);
  if (!daemon && is_secure)
    throw InputError(options.key, 0, "this is not the private key of " + options.certificate.string(),
                     "Give both as PEM files, with no passphrase");
  if (!daemon) throw std::runtime_error("the server cannot be started");
  on_ready(port_of(listener));
  constexpr int kSweepMs = 250;
  while (MHD_run_wait(daemon.get(), kSweepMs) == MHD_YES) server.cut_overdue();
}

}  // namespace wayfix
