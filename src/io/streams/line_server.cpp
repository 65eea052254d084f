#include "io/streams/line_server.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <thread>

namespace wayfix {
namespace {

struct ServingLimits {
  /// A vehicle has a few. More are turned away.
  std::size_t most_clients = 64;
  /// Over a minute of estimates, in about a megabyte.
  std::size_t most_unsent = 3000;
};
constexpr ServingLimits kServing;

}  // namespace

LineServer::LineServer(const std::string& host, const std::string& port)
    : listener_(listening_socket(host, port, "Give --listen another port or address")) {}

void LineServer::add(FileHandle output) {
  clients_.push_back({std::move(output), false});
}

bool LineServer::serve(Client& client) {
  const int handle = client.handle.get();
  // gpsd probes what it takes for a receiver. That is read, and dropped.
  std::array<char, 1024> ignored{};
  if (client.is_socket) recv(handle, ignored.data(), ignored.size(), MSG_DONTWAIT);
  for (pollfd room{handle, POLLOUT, 0}; !client.unsent.empty() && poll(&room, 1, 0) > 0;) {
    std::string& next = client.unsent.front();
    const ssize_t count = client.is_socket
                              ? ::send(handle, next.data(), next.size(), MSG_DONTWAIT | MSG_NOSIGNAL)
                              : write(handle, next.data(), next.size());
    if (count < 0) return errno == EAGAIN || errno == EINTR;
    if (next.erase(0, count).empty()) client.unsent.pop_front();
  }
  return true;
}

void LineServer::send(const std::string& message) {
  while (FileHandle joined{accept(listener_.get(), nullptr, nullptr)}) {
    const int yes = 1;
    setsockopt(joined.get(), IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes);
    if (clients_.size() < kServing.most_clients) clients_.push_back({std::move(joined)});
  }
  clients_.remove_if([&](Client& client) {
    if (client.unsent.size() > kServing.most_unsent) client.unsent.erase(client.unsent.begin() + 1);
    if (!message.empty()) client.unsent.push_back(message);
    return !serve(client);
  });
}

void LineServer::finish() {
  for (int round = 0;
       round < 100 &&
       std::ranges::any_of(clients_, [](const Client& client) { return !client.unsent.empty(); });
       ++round) {
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
    send("");
  }
}

}  // namespace wayfix
