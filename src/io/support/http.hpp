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

/// Follows redirects. `header` may be empty; it is not passed on to another host.
HttpReply http_get(const std::string& url, const std::string& header);

std::string url_escaped(const std::string& text);

/// Posts one form field over HTTP or HTTPS. It gives up when `cancelled` is set.
HttpReply post_form(const std::string& url, const std::string& field, const std::string& value,
                    double timeout_s, const std::atomic<bool>& cancelled);

}  // namespace wayfix
