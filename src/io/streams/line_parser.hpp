#pragma once

#include <string_view>

#include "io/streams/source.hpp"

namespace wayfix {

/// Turns a stream of text into readings. The first line that cannot be read is a warning, and so is each
/// tenfold of their count.
class LineParser {
 public:
  /// The name is for messages.
  explicit LineParser(std::string name) : name_(std::move(name)) {}
  virtual ~LineParser() = default;
  LineParser(const LineParser&) = delete;
  LineParser& operator=(const LineParser&) = delete;

  /// Any bytes. Lines end in LF or CR, and of one over 4 KiB only the end is kept.
  void add(std::string_view bytes, Delivery& delivery);
  /// The stream has ended or broken. A line that was begun is dropped, as its last number may be cut.
  void end(Delivery& delivery);
  /// Nothing has come for a moment, so what is held back is complete.
  virtual void rest(Delivery& /*delivery*/) {}

 protected:
  /// Returns what is wrong with the line, or null.
  virtual const char* parse(std::string_view line, Delivery& delivery) = 0;

 private:
  std::string name_;
  std::string line_;
  std::size_t line_feeds_ = 0;
  std::size_t faults_ = 0;
  std::size_t faults_to_tell_ = 1;
};

}  // namespace wayfix
