#pragma once

#include "sites/site_set.h"

namespace lode {

/// Whether `sweep_table` can serve: the sites are the host's, and a few lines of their grid are small enough
/// to be laid out in full.
bool suits_sweep(const SiteSet& input, const Window& window);

/// The table of `build_table`, several times as fast on a CPU, which pays for each branch that a hash look-up
/// makes it mispredict.
Tensor sweep_table(const SiteSet& input, const SiteSet& output, const Window& window);

}  // namespace lode
