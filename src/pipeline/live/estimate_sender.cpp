#include "pipeline/live/estimate_sender.hpp"

#include <fmt/format.h>

#include "io/writers/live_lines.hpp"
#include "pipeline/live/live_sources.hpp"

namespace wayfix {

EstimateSender::EstimateSender(const LiveRequest& request, const Observer& observer)
    : format_(request.format), prints_(request.prints) {
  if (request.listen.empty()) return;
  const auto [host, port] = host_and_port(
      request.listen.find(':') == std::string::npos ? "127.0.0.1:" + request.listen : request.listen);
  server_.emplace(host.empty() ? "127.0.0.1" : host, port);
  // Beside clients, standard output must not hold anything up either.
  if (prints_) server_->add(FileHandle(dup(STDOUT_FILENO)));
  observer.say(fmt::format("Listening on {}:{}", host.empty() ? "127.0.0.1" : host, server_->port()));
}

void EstimateSender::note(const LiveSample& reading) {
  const auto* fix = std::get_if<GnssFix>(&reading.value);
  if (fix == nullptr) return;
  sea_level_m_ = reading.sea_level_m;
  satellites_ = fix->satellites;
}

std::string EstimateSender::message_of(const Estimate& estimate) {
  // Few navigation apps take more than ten fixes a second.
  constexpr std::int64_t kShortestNmeaNs = 80'000'000;
  if (format_ == LiveFormat::kJson) return estimate_json(estimate);
  if (nmea_ns_ && std::abs(estimate.timestamp_ns - *nmea_ns_) < kShortestNmeaNs) return "";
  nmea_ns_ = estimate.timestamp_ns;
  return estimate_nmea(estimate, sea_level_m_, satellites_);
}

bool EstimateSender::send(const std::vector<Estimate>& estimates) {
  for (const Estimate& estimate : estimates) {
    if (server_) {
      server_->send(message_of(estimate));
    } else if (prints_) {
      std::fputs(message_of(estimate).c_str(), stdout);
    }
  }
  if (server_ || estimates.empty() || (std::fflush(stdout) == 0 && std::ferror(stdout) == 0)) return true;
  if (errno != EPIPE)
    throw std::system_error(errno, std::generic_category(), "cannot write to standard output");
  return false;
}

void EstimateSender::finish() {
  if (server_) server_->finish();
}

}  // namespace wayfix
