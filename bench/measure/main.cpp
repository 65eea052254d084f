#include <fmt/format.h>

#include <opencv2/core.hpp>

#include "measure.hpp"

int main(int argc, char** argv) try {
  using namespace wayfix;
  cv::setNumThreads(0);
  const std::string what = argc == 3 ? argv[1] : "";
  if (what == "blind") {
    measure_blind_drive(std::stod(argv[2]));
  } else if (what == "simulated") {
    measure_simulated_frames(std::stod(argv[2]));
  } else if (what == "frames") {
    measure_recorded_frames(argv[2]);
  } else if (what == "disparity") {
    measure_disparity(argv[2]);
  } else if (what == "kernels") {
    measure_kernels(argv[2]);
  } else {
    throw std::invalid_argument(
        "usage: measure blind|simulated SECONDS, or measure frames|disparity|kernels RECORDING");
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 2;
}
