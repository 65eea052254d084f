#pragma once

#include <initializer_list>
#include <string>
#include <vector>
#include "io/support/input_error.hpp"
#include "io/telemetry/telemetry.hpp"

// What FFmpeg does not give out of an MP4.

namespace wayfix {

/// The content, up to 16 MiB, of each box at this path of names.
std::vector<std::string> read_boxes(const Path& file, std::initializer_list<std::string_view> path);

/// Of the first box of this name in the user data. Empty if there is none.
std::string read_user_box(const Path& file, std::string_view name);

/// The blocks that a Novatek chip puts between the frames, one a second: by their index, or else by a search.
std::vector<DataPacket> read_novatek_blocks(const Path& file);

}  // namespace wayfix
