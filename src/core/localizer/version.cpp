#include "wayfix/version.hpp"

const char* wayfix::version() {
  return WAYFIX_VERSION;
}
