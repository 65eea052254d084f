#pragma once

#include <deque>
#include <list>
#include <string>

#include "io/support/listening_socket.hpp"

namespace wayfix {

/// Sends the same messages to all clients of a TCP port, and never waits for one. A client that falls behind
/// loses its oldest messages, whole.
class LineServer {
 public:
  /// Throws std::runtime_error if it cannot listen there. Port 0 picks a free one.
  LineServer(const std::string& host, const std::string& port);

  [[nodiscard]] int port() const { return port_of(listener_); }
  /// One more client, such as standard output.
  void add(FileHandle output);
  /// Takes new clients, and sends what each has room for. The message may be empty.
  void send(const std::string& message);
  /// Gives the clients a second to take the rest.
  void finish();

 private:
  struct Client {
    FileHandle handle;
    bool is_socket = true;
    /// The first may have been sent in part.
    std::deque<std::string> unsent = {};
  };

  /// Returns false if the client has gone.
  static bool serve(Client& client);

  FileHandle listener_;
  std::list<Client> clients_;
};

}  // namespace wayfix
