#pragma once

#include "io/streams/line_server.hpp"
#include "pipeline/live/live_job.hpp"

namespace wayfix {

/// Sends estimates to standard output and to the clients of a port, in the request's format.
class EstimateSender {
 public:
  EstimateSender(const LiveRequest& request, const Observer& observer);

  /// NMEA repeats what the last fix said of the geoid and the satellites.
  void note(const LiveSample& reading);
  /// Returns false once the only listener has gone.
  bool send(const std::vector<Estimate>& estimates);
  void finish();

 private:
  std::string message_of(const Estimate& estimate);

  LiveFormat format_;
  bool prints_;
  std::optional<LineServer> server_;
  double sea_level_m_ = 0;
  std::optional<int> satellites_;
  std::optional<std::int64_t> nmea_ns_;
};

}  // namespace wayfix
