#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "io/support/text.hpp"

// What all HTML outputs share.

namespace wayfix {

std::string jpeg_url(std::string_view jpeg);

enum class PageKind { kDrive, kFleet };

/// One file that needs no network: `body` with the style sheet and, if `data` is not null, Leaflet and the
/// scripts that draw it. Only those scripts may run.
std::string html_page(std::string_view title, std::string_view body, const nlohmann::json& data,
                      PageKind kind = PageKind::kDrive);

/// "What went wrong", or nothing.
std::string warnings_html(const std::vector<std::string>& warnings);

}  // namespace wayfix
