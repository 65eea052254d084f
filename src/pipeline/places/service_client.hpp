#pragma once

#include <nlohmann/json.hpp>
#include <optional>

#include "io/support/input_error.hpp"
#include "wayfix/geodetic.hpp"

namespace wayfix {

/// One request failed, and others may not. Its message holds no address, since that may hold a key.
struct RequestFailure : std::runtime_error {
  RequestFailure(const std::string& cause, bool refused) : std::runtime_error(cause), was_refused(refused) {}
  bool was_refused;
};

/// One request at a time, well under every service's rate limit, and patient with a busy server.
class ServiceClient {
 public:
  ServiceClient(std::string name, const std::string& server, const char* own_server)
      : name_(std::move(name)), server_(server.empty() ? own_server : server) {}

  [[nodiscard]] const std::string& server() const { return server_; }
  /// Throws InputError if it is not set.
  [[nodiscard]] std::string key_from(const char* variable) const;

  /// Empty if it is not there. A reply for which `asks_again` is true is treated as a busy server's. Throws
  /// RequestFailure.
  [[nodiscard]] std::optional<std::string> get(const std::string& url, const std::string& header = "",
                                               bool (*asks_again)(const std::string&) = nullptr) const;
  [[nodiscard]] nlohmann::json get_json(const std::string& url, const std::string& header = "",
                                        bool (*asks_again)(const std::string&) = nullptr) const;

 private:
  std::string name_;
  std::string server_;
};

/// Counts the requests that failed, so that one of them does not lose the rest.
class FailedRequests {
 public:
  /// Runs a request. A server that has failed many in a row is not asked again.
  void attempt(const std::function<void()>& request);
  /// Warns of them; or, if nothing at all was got, throws the first, or that there is no panorama.
  void settle(bool has_any, const std::string& server, Warnings& warnings) const;
  [[nodiscard]] bool is_empty() const { return count_ == 0; }

 private:
  std::size_t count_ = 0;
  int in_a_row_ = 0;
  std::optional<RequestFailure> first_;
};

/// Each by a JSON pointer; null or empty where there is no such thing.
nlohmann::json field_at(const nlohmann::json& object, const char* pointer);
std::optional<double> number_in(const nlohmann::json& object, const char* pointer);
std::string text_in(const nlohmann::json& object, const char* pointer);
std::optional<Geodetic> place_in(const nlohmann::json& object, const char* latitude, const char* longitude);

}  // namespace wayfix
