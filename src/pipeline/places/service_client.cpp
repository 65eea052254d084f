#include "pipeline/places/service_client.hpp"

#include <fmt/format.h>
#include <thread>
#include "core/localizer/validation.hpp"
#include "io/support/http.hpp"

namespace wayfix {

using nlohmann::json;

std::string ServiceClient::key_from(const char* variable) const {
  const char* key = std::getenv(variable);
  if (key == nullptr || *key == 0)
    throw InputError(name_, 0, "this needs your own key", fmt::format("Set {}", variable));
  return key;
}

std::optional<std::string> ServiceClient::get(const std::string& url, const std::string& header,
                                              bool (*asks_again)(const std::string&)) const {
  constexpr int kTries = 4;
  constexpr double kPauseS = 0.02;
  HttpReply reply;
  for (int attempt = 0; attempt < kTries; ++attempt) {
    std::this_thread::sleep_for(std::chrono::duration<double>(
        attempt == 0 ? kPauseS : std::clamp(reply.retry_after_s, 0.25 * (1 << attempt), 60.0)));
    reply = http_get(url, header);
    if (reply.status == 200 && (asks_again == nullptr || !asks_again(reply.body)))
      return std::move(reply.body);
    if (reply.status == 404) return std::nullopt;
    if (reply.status > 200 && reply.status != 429 && reply.status < 500) break;
  }
  throw RequestFailure(fmt::format("{} cannot be reached: {}", name_,
                                   reply.status == 0     ? reply.body
                                   : reply.status == 200 ? "it stays busy"
                                                         : fmt::format("HTTP {}", reply.status)),
                       reply.status == 401 || reply.status == 403);
}

json ServiceClient::get_json(const std::string& url, const std::string& header,
                             bool (*asks_again)(const std::string&)) const {
  constexpr int kDeepest = 32;
  json answer = json::parse(
      get(url, header, asks_again).value_or(""),
      [](int depth, json::parse_event_t /*event*/, json& /*value*/) { return depth < kDeepest; }, false);
  if (!answer.is_object())
    throw RequestFailure(name_ + " gave an answer that is not its JSON; check the server's address", false);
  return answer;
}

void FailedRequests::attempt(const std::function<void()>& request) {
  constexpr int kMostInARow = 8;
  if (in_a_row_ >= kMostInARow) {
    ++count_;
    return;
  }
  try {
    request();
    in_a_row_ = 0;
  } catch (const RequestFailure& failure) {
    if (!first_) first_ = failure;
    ++count_;
    ++in_a_row_;
  }
}

void FailedRequests::settle(bool has_any, const std::string& server, Warnings& warnings) const {
  if (has_any) {
    if (first_)
      warnings.push_back(fmt::format("{} skipped, the first as: {}. The same command tries again.",
                                     counted(count_, "[request failed and was|requests failed and were]"),
                                     first_->what()));
    return;
  }
  if (!first_) throw InputError(server, 0, "there is no panorama along this route", "Try another service");
  if (first_->was_refused)
    throw InputError(server, 0, "the request was refused", "Check your key, and what it is allowed to do");
  throw std::runtime_error(std::string(first_->what()) + ". Try again later");
}

json field_at(const json& object, const char* pointer) {
  const json::json_pointer path(pointer);
  return object.contains(path) ? object[path] : json();
}
std::optional<double> number_in(const json& object, const char* pointer) {
  const json value = field_at(object, pointer);
  return value.is_number() ? std::optional(value.get<double>()) : std::nullopt;
}
std::string text_in(const json& object, const char* pointer) {
  const json value = field_at(object, pointer);
  return value.is_string() ? value.get<std::string>() : "";
}

std::optional<Geodetic> place_in(const json& object, const char* latitude, const char* longitude) {
  const Geodetic place{number_in(object, latitude).value_or(999), number_in(object, longitude).value_or(999),
                       0};
  return is_valid(place) ? std::optional(place) : std::nullopt;
}

}  // namespace wayfix
