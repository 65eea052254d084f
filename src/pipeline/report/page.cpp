#include "pipeline/report/page.hpp"

#include <fmt/format.h>
#include <openssl/evp.h>
#include <openssl/sha.h>
#include <nlohmann/json.hpp>
#include "io/support/embedded.hpp"

namespace wayfix {
namespace {

std::string base64(std::string_view bytes) {
  std::string text((bytes.size() + 2) / 3 * 4 + 1, '\0');
  text.resize(EVP_EncodeBlock(reinterpret_cast<std::uint8_t*>(text.data()),
                              reinterpret_cast<const std::uint8_t*>(bytes.data()),
                              static_cast<int>(bytes.size())));
  return text;
}

std::string sha256_base64(std::string_view text) {
  std::string digest(SHA256_DIGEST_LENGTH, '\0');
  if (SHA256(reinterpret_cast<const std::uint8_t*>(text.data()), text.size(),
             reinterpret_cast<std::uint8_t*>(digest.data())) == nullptr)
    throw std::bad_alloc();
  return base64(digest);
}

std::string script_data(const nlohmann::json& data) {
  std::string safe;
  for (const char c : data.dump(-1, ' ', true, nlohmann::json::error_handler_t::replace))
    safe += c == '<' ? std::string("\\u003c") : std::string(1, c);
  return safe;
}

}  // namespace

std::string jpeg_url(std::string_view jpeg) {
  return "data:image/jpeg;base64," + base64(jpeg);
}

std::string html_page(std::string_view title, std::string_view body, const nlohmann::json& data,
                      PageKind kind) {
  std::string script;
  std::string style;
  if (!data.is_null()) {
    for (const char* name : kind == PageKind::kFleet
                                ? std::vector{"leaflet.js", "report/layers.js", "report/fleet.js"}
                                : std::vector{"leaflet.js", "report/layers.js", "report/plots.js",
                                              "report/readout.js", "report/map.js", "report/main.js"})
      script += std::string(embedded_file(name)) + "\n;\n";
    std::erase(script, '\r');  // The browser would drop them before it checks the hash.
    style = embedded_file("leaflet.css");
  }
  return fmt::format(
      "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" "
      "content=\"width=device-width, initial-scale=1\">\n"
      "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'; "
      "img-src data: https://tile.openstreetmap.org; script-src 'sha256-{0}'\">\n"
      "<title>wayfix: {1}</title>\n<style>{2}{3}</style></head><body>\n<h1>wayfix: {1}</h1>\n{4}"
      "<script id=\"data\" type=\"application/json\">{5}</script>\n<script>{6}</script>\n</body></html>\n",
      sha256_base64(script), markup_escaped(title), style, embedded_file("report/report.css"), body,
      script_data(data), script);
}

std::string warnings_html(const std::vector<std::string>& warnings) {
  if (warnings.empty()) return "";
  std::string text = "<h2>What went wrong</h2>\n<ul id=\"warnings\">\n";
  for (const std::string& warning : warnings) text += "<li>" + markup_escaped(warning) + "</li>\n";
  return text + "</ul>\n";
}

}  // namespace wayfix
