#pragma once

#include <string_view>

namespace lode {

/// While set, results, status lines and progress bars are dropped.
void set_quiet(bool quiet);

/// For a warning about a frame that no other process of the team sees.
void print_warning_aloud(std::string_view message);

}  // namespace lode
