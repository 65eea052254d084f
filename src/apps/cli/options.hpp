#pragma once

#include <CLI/CLI.hpp>
#include <map>
#include "pipeline/run/run.hpp"

// Options that several commands share.

namespace wayfix {

CLI::Option* add_path(CLI::App& command, const char* name, Path& path, const char* help);

/// Unlike CLI::Range, it refuses NaN.
CLI::Validator number_between(double least, double most);

template <class Value>
CLI::Option* add_choice(CLI::App& command, const char* name, Value& value,
                        const std::map<std::string, Value>& choices, const char* help) {
  return command
      .add_option_function<std::string>(
          name, [&value, choices](const std::string& text) { value = choices.at(text); }, help)
      ->check(CLI::IsMember(choices));
}

/// RECORDING, and what may take the place of its parts.
void add_recording_options(CLI::App& command, RecordingRequest& request);
void add_gnss_options(CLI::App& command, RecordingRequest& request);
/// Those of them that several recordings can share.
void add_rig_options(CLI::App& command, RecordingRequest& request);
void add_map_options(CLI::App& command, InputRequest& request);
/// What changes how a drive is localised.
void add_localising_options(CLI::App& command, LocaliseRequest& request);
/// --geotag-every and --privacy-zone.
void add_sharing_options(CLI::App& command, RunRequest& request);
void add_iri_option(CLI::App& command, Path& file);
void add_threads_option(CLI::App& command, int& threads);

}  // namespace wayfix
