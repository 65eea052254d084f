#pragma once

#include <filesystem>
#include <stdexcept>
#include <string>
#include <vector>

#include "io/support/plural.hpp"
#include "wayfix/finding.hpp"
#include "wayfix/input_error.hpp"

namespace wayfix {

using Path = std::filesystem::path;

/// What was wrong and could be worked around, in words for the user.
struct Warnings : std::vector<std::string> {
  using std::vector<std::string>::vector;

  /// Some input ended early, so the outputs are partial.
  bool is_partial = false;
  /// Those that have a code and a time. Each one's text is a warning too.
  std::vector<Finding> findings;

  void note(Finding finding) {
    push_back(finding.text);
    findings.push_back(std::move(finding));
  }
  void take(const Warnings& other) {
    insert(end(), other.begin(), other.end());
    findings.insert(findings.end(), other.findings.begin(), other.findings.end());
    is_partial = is_partial || other.is_partial;
  }
  void note_cut(const Path& file, std::size_t line) {
    push_back(file.string() + (line > 0 ? ":" + std::to_string(line) : "") +
              ": the file is truncated; it is used up to there.");
    is_partial = true;
  }
  /// `what` is as `counted` takes it.
  void note_count(const Path& file, std::size_t count, const std::string& what) {
    if (count > 0) push_back(file.string() + ": " + counted(count, what) + ".");
  }
};

}  // namespace wayfix
