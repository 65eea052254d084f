#include <cstdio>
#include <wayfix/io.hpp>

// A video to a track: example VIDEO OUT.gpx [MAP]. The fixes are the video's own, or those of a track with
// its name.
int main(int argc, char** argv) try {
  if (argc < 3) throw std::invalid_argument("usage: example VIDEO OUT.gpx [MAP]");
  const wayfix::io::RunOutput result =
      wayfix::io::run({.recording = argv[1], .map = argc > 3 ? argv[3] : ""});
  for (const std::string& warning : result.warnings) std::fprintf(stderr, "%s\n", warning.c_str());
  const std::vector<wayfix::Estimate>& track = result.hindsight.smoothed;
  if (track.empty() || !track.back().position)
    throw std::runtime_error("there are no fixes in or beside this video");
  wayfix::io::write_track(argv[2], track);
  std::printf("%zu positions, the last within %.1f m\n", track.size(), track.back().radius_95_m);
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
