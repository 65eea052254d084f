#pragma once

#include <string>
#include <vector>

#include "io/support/input_error.hpp"

namespace wayfix {

/// This machine's IPv4 addresses.
std::vector<std::string> own_addresses();

/// A PEM file in `folder`, for the owner's eyes alone, with a key and a self-signed certificate for this
/// machine's addresses. It is kept while it is valid, so that a phone has to accept it only once.
Path own_certificate(const Path& folder);

bool is_certified_name(const Path& certificate, const std::string& name);

/// SHA-256, as browsers show it. Throws InputError.
std::string fingerprint_of(const Path& certificate);

}  // namespace wayfix
