#pragma once

#include <atomic>
#include <string>

namespace wayfix {

struct HttpReply {
  /// 0 where no reply came; `body` then has the cause.
  int status = 0;
  std::string body;
  bool timed_out = false;
  double retry_after_s = 0;
};

/// Posts one form field over HTTP or HTTPS. It gives up when `cancelled` is set.
HttpReply post_form(const std::string& url, const std::string& field, const std::string& value,
                    double timeout_s, const std::atomic<bool>& cancelled);

}  // namespace wayfix
