#pragma once

namespace lode {

/// While set, results, status lines and progress bars are dropped.
void set_quiet(bool quiet);

}  // namespace lode
