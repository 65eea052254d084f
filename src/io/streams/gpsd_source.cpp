#include <fmt/format.h>
#include <gps.h>

#include "io/streams/gpsd_reports.hpp"
#include "io/streams/sources.hpp"

namespace wayfix {
namespace {

class GpsdSource : public LiveSource {
 public:
  GpsdSource(std::string host, std::string port, bool is_for_imu)
      : host_(std::move(host)), port_(std::move(port)), reports_("gpsd", is_for_imu) {}
  ~GpsdSource() override { GpsdSource::close(); }

  bool read(Delivery& delivery) override {
    if (!session_) open();
    if (!gps_waiting(session_.get(), 1000 * kSourceWaitMs)) return true;
    // The longest report of any version, with what libgps may hold after it.
    constexpr std::size_t kLongestBytes = 32 << 10;
    std::string report(kLongestBytes, '\0');
    if (gps_read(session_.get(), report.data(), static_cast<int>(report.size()) - 1) < 0)
      throw SourceTrouble("has closed the connection");
    // Some versions copy all that they hold, and not only the report that they have taken.
    reports_.add(report.substr(0, report.find_first_of(std::string_view("\n\0", 2))) + "\n", delivery);
    return true;
  }

  void close() override {
    if (session_) gps_close(session_.get());
    session_.reset();
  }

 private:
  void open() {
    auto session = std::make_unique<gps_data_t>();
    if (gps_open(host_.c_str(), port_.c_str(), session.get()) != 0)
      throw SourceTrouble(
          fmt::format("cannot be reached ({}). Check that gpsd is running", gps_errstr(errno)));
    session_ = std::move(session);
    gps_stream(session_.get(), WATCH_ENABLE | WATCH_JSON, nullptr);
  }

  std::string host_;
  std::string port_;
  GpsdReports reports_;
  std::unique_ptr<gps_data_t> session_;
};

}  // namespace

std::unique_ptr<LiveSource> gpsd_source(const std::string& host, const std::string& port, bool is_for_imu) {
  return std::make_unique<GpsdSource>(host, port, is_for_imu);
}

}  // namespace wayfix
