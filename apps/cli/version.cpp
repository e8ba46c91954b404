#include "cli/version.h"

namespace lode {

std::string version_number() {
  return LODE_VERSION;
}

std::string version_text() {
  return "lode " LODE_VERSION "\nBack ends: " LODE_BACK_ENDS;
}

}  // namespace lode
