#pragma once

#include "pipeline/live/intake.hpp"
#include "pipeline/live/live_job.hpp"

namespace wayfix {

/// The sources that a request names. A device that is not there yet is waited for; any other path that is not
/// is an InputError.
std::vector<NamedSource> sources_of(const LiveRequest& request);

/// Parts "HOST:PORT", where an IPv6 address stands in brackets. A part that is missing is empty. Throws
/// InputError for a port that is none.
std::pair<std::string, std::string> host_and_port(const std::string& address);

}  // namespace wayfix
