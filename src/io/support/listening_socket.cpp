#include "io/support/listening_socket.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <netdb.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <cstring>
#include <memory>

namespace wayfix {

FileHandle listening_socket(const std::string& host, const std::string& port, const char* remedy) {
  const addrinfo wanted{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  const int lookup = getaddrinfo(host.c_str(), port.c_str(), &wanted, &found);
  const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> owner(found, freeaddrinfo);
  for (const addrinfo* address = found; address != nullptr; address = address->ai_next) {
    FileHandle listener(socket(address->ai_family, SOCK_STREAM, 0));
    const int yes = 1;
    if (listener && setsockopt(listener.get(), SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes) == 0 &&
        bind(listener.get(), address->ai_addr, address->ai_addrlen) == 0 &&
        listen(listener.get(), SOMAXCONN) == 0 && fcntl(listener.get(), F_SETFL, O_NONBLOCK) == 0)
      return listener;
  }
  throw std::runtime_error(fmt::format("cannot listen on {}:{} ({}). {}", host, port,
                                       lookup != 0 ? gai_strerror(lookup) : std::strerror(errno), remedy));
}

int port_of(const FileHandle& listener) {
  sockaddr_in6 address{};  // An IPv4 address has its port in the same place.
  socklen_t size = sizeof address;
  getsockname(listener.get(), reinterpret_cast<sockaddr*>(&address), &size);
  return ntohs(address.sin6_port);
}

}  // namespace wayfix
