#include "apps/cli/commands.hpp"

int main(int argc, char** argv) {
  return wayfix::run_program(argc, argv);
}
