#include "apps/cli/pavement_command.hpp"

#include "apps/cli/console.hpp"
#include "apps/cli/options.hpp"
#include "pipeline/run/pavement_job.hpp"

namespace wayfix {

void add_pavement(CLI::App& app) {
  const auto request = std::make_shared<PavementRequest>();
  CLI::App* pavement =
      app.add_subcommand("pavement", "Map a road's surface from a stereo rig, and measure its potholes");
  pavement->footer("Example:\n  wayfix pavement my-flight -o road");
  add_recording_options(*pavement, request->recording);
  add_path(*pavement, "-o,--out", request->out, "The folder for the outputs")->required();
  pavement->add_flag("--stills", request->are_stills, "The pairs are unrelated to each other");
  add_localising_options(*pavement, *request);
  add_threads_option(*pavement, request->threads);
  pavement->callback([request] {
    if (!map_pavement(*request, Console(Console::kInterruptible).observer()))
      throw std::runtime_error(kInterrupted);
  });
}

}  // namespace wayfix
