#pragma once

#include <string_view>

namespace lode {

/// While set, results, status lines and progress bars are dropped.
void set_quiet(bool quiet);

/// Also while quiet: a process warns only of what the main one does not see.
void print_warning(std::string_view message);

}  // namespace lode
