#include "io/streams/byte_port.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <termios.h>

#include <cstring>

namespace wayfix {
namespace {

void make_raw(int port, std::size_t speeds_tried) {
  // Those of u-blox's generations, of other makers, and NMEA 0183's own.
  constexpr std::array<speed_t, 7> kSpeeds{B9600, B38400, B115200, B4800, B57600, B19200, B230400};
  termios settings{};
  if (tcgetattr(port, &settings) != 0) return;
  cfmakeraw(&settings);
  settings.c_cflag |= static_cast<tcflag_t>(CLOCAL | CREAD);
  if (const std::size_t turn = speeds_tried % (kSpeeds.size() + 1); turn > 0)
    cfsetspeed(&settings, kSpeeds[turn - 1]);
  tcsetattr(port, TCSANOW, &settings);
}

}  // namespace

BytePort::BytePort(Path path)
    : path_(std::move(path)),
      is_inherited_(path_ == "-" || path_ == "/dev/stdin" || path_.parent_path() == "/dev/fd") {
  std::error_code absent;
  is_file_ = std::filesystem::is_regular_file(path_ == "-" ? "/dev/stdin" : path_, absent);
}

void BytePort::open() {
  FileHandle opened(path_ == "-" ? dup(STDIN_FILENO)
                                 : ::open(path_.c_str(), O_RDONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC));
  if (!opened) {
    const int cause = errno;
    throw SourceTrouble(
        fmt::format("cannot be opened ({}){}", std::strerror(cause),
                    cause == EACCES ? ". Join its group, which for a serial port is dialout" : ""));
  }
  std::error_code absent;
  is_pipe_ = std::filesystem::is_fifo(path_, absent);
  if (!is_inherited_) make_raw(opened.get(), speeds_tried_);
  handle_ = std::move(opened);
}

std::optional<std::string> BytePort::read() {
  if (!handle_) open();
  pollfd wanted{handle_.get(), POLLIN, 0};
  if (poll(&wanted, 1, kSourceWaitMs) <= 0) return "";
  std::string bytes(4096, '\0');
  const ssize_t count = ::read(handle_.get(), bytes.data(), bytes.size());
  if (count > 0) return bytes.substr(0, count);
  if (count < 0 && (errno == EAGAIN || errno == EINTR)) return "";
  if (is_inherited_ || is_file_) return std::nullopt;
  if (!is_pipe_)
    throw SourceTrouble(fmt::format("is gone ({})", count < 0 ? std::strerror(errno) : "it has hung up"));
  open();
  throw SourceTrouble("has been closed by its writer", true);
}

void BytePort::close(bool made_sense) {
  if (is_inherited_ || is_file_ || is_pipe_ || !handle_) return;
  handle_ = FileHandle();
  if (!made_sense) ++speeds_tried_;
}

}  // namespace wayfix
