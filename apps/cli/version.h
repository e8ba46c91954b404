#pragma once

#include <string>

namespace lode {

/// "0.1.0".
std::string version_number();

std::string version_text();

}  // namespace lode
