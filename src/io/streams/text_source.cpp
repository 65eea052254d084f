#include "io/streams/byte_port.hpp"

#include <utility>
#include "io/streams/sources.hpp"

namespace wayfix {
namespace {

class TextSource : public LiveSource {
 public:
  TextSource(const Path& path, std::unique_ptr<LineParser> parser)
      : port_(path), parser_(std::move(parser)) {}

  bool read(Delivery& delivery) override {
    std::optional<std::string> bytes;
    try {
      bytes = port_.read();
    } catch (const SourceTrouble&) {
      parser_->end(delivery);
      throw;
    }
    if (!bytes) {
      parser_->end(delivery);
    } else if (bytes->empty()) {
      parser_->rest(delivery);
    } else {
      parser_->add(*bytes, delivery);
    }
    made_sense_ = made_sense_ || !delivery.readings.empty();
    return bytes.has_value();
  }

  void close() override { port_.close(std::exchange(made_sense_, false)); }
  [[nodiscard]] bool is_stored() const override { return port_.is_file(); }

 private:
  BytePort port_;
  std::unique_ptr<LineParser> parser_;
  bool made_sense_ = false;
};

}  // namespace

std::unique_ptr<LiveSource> text_source(const Path& path, std::unique_ptr<LineParser> parser) {
  return std::make_unique<TextSource>(path, std::move(parser));
}

}  // namespace wayfix
