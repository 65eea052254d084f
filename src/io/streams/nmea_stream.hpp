#pragma once

#include "io/streams/line_parser.hpp"
#include "io/support/nmea_epochs.hpp"

namespace wayfix {

/// NMEA as it comes. An instant is handed on with the kind of sentence that ended the instant before, so a
/// fix does not wait for the next one.
class NmeaStream : public LineParser {
 public:
  using LineParser::LineParser;
  void rest(Delivery& delivery) override;

 private:
  const char* parse(std::string_view line, Delivery& delivery) override;
  void hand_on(std::size_t epoch, Delivery& delivery);

  NmeaEpochs epochs_;
  bool is_held_ = false;
  std::string last_kind_;
  std::string closing_kind_;
};

}  // namespace wayfix
