#include "io/support/http.hpp"

#include <curl/curl.h>

#include <memory>

namespace wayfix {
namespace {

std::size_t append_reply(char* data, std::size_t size, std::size_t count, void* body) {
  constexpr std::size_t kLargestReply = std::size_t{256} << 20U;
  auto& text = *static_cast<std::string*>(body);
  if (text.size() > kLargestReply) return 0;
  text.append(data, size * count);
  return size * count;
}

int is_cancelled(void* flag, curl_off_t /*to_get*/, curl_off_t /*got*/, curl_off_t /*to_send*/,
                 curl_off_t /*sent*/) {
  return static_cast<const std::atomic<bool>*>(flag)->load() ? 1 : 0;
}

using CurlHandle = std::unique_ptr<CURL, decltype(&curl_easy_cleanup)>;

HttpReply perform(CURL* curl, const std::string& url, double timeout_s, const std::atomic<bool>& cancelled) {
  HttpReply reply;
  curl_easy_setopt(curl, CURLOPT_URL, url.c_str());
  curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, "http,https");
  curl_easy_setopt(curl, CURLOPT_USERAGENT, "wayfix/" WAYFIX_VERSION);
  curl_easy_setopt(curl, CURLOPT_ACCEPT_ENCODING, "");
  curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
  curl_easy_setopt(curl, CURLOPT_TIMEOUT_MS,
                   static_cast<long>(timeout_s * 1000));  // NOLINT(google-runtime-int)
  curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, append_reply);
  curl_easy_setopt(curl, CURLOPT_WRITEDATA, &reply.body);
  curl_easy_setopt(curl, CURLOPT_NOPROGRESS, 0L);
  curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, is_cancelled);
  curl_easy_setopt(curl, CURLOPT_XFERINFODATA, &cancelled);
  if (const CURLcode result = curl_easy_perform(curl); result != CURLE_OK)
    return {0, curl_easy_strerror(result), result == CURLE_OPERATION_TIMEDOUT};
  long status = 0;  // NOLINT(google-runtime-int): the library's type.
  curl_off_t retry_after_s = 0;
  curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &status);
  curl_easy_getinfo(curl, CURLINFO_RETRY_AFTER, &retry_after_s);
  reply.status = static_cast<int>(status);
  reply.retry_after_s = static_cast<double>(retry_after_s);
  return reply;
}

}  // namespace

std::string url_escaped(const std::string& text) {
  const std::unique_ptr<char, decltype(&curl_free)> escaped(
      curl_easy_escape(nullptr, text.data(), static_cast<int>(text.size())), curl_free);
  return escaped.get();
}

HttpReply post_form(const std::string& url, const std::string& field, const std::string& value,
                    double timeout_s, const std::atomic<bool>& cancelled) {
  const CurlHandle handle(curl_easy_init(), curl_easy_cleanup);
  const std::string form = field + "=" + url_escaped(value);
  curl_easy_setopt(handle.get(), CURLOPT_POSTFIELDS, form.c_str());
  return perform(handle.get(), url, timeout_s, cancelled);
}

HttpReply http_get(const std::string& url, const std::string& header) {
  constexpr double kTimeoutS = 60;
  const CurlHandle handle(curl_easy_init(), curl_easy_cleanup);
  const std::unique_ptr<curl_slist, decltype(&curl_slist_free_all)> headers(
      header.empty() ? nullptr : curl_slist_append(nullptr, header.c_str()), curl_slist_free_all);
  curl_easy_setopt(handle.get(), CURLOPT_HTTPHEADER, headers.get());
  curl_easy_setopt(handle.get(), CURLOPT_FOLLOWLOCATION, 1L);
  curl_easy_setopt(handle.get(), CURLOPT_MAXREDIRS, 5L);
  return perform(handle.get(), url, kTimeoutS, false);
}

}  // namespace wayfix
