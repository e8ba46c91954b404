#pragma once

// Kernel maps. Each is built once for a set of sites and shared by all the layers that need it.

#include "sites/site_set.h"

namespace lode {

const Tensor& submanifold_table(const Sites& sites, const Window& window);
const StridedMap& strided_map(const Sites& input, const Window& window, SiteRule rule,
                              const Dims& output_grid);
/// The `output` of each input's strided map, with one wait for all. No table is built.
std::vector<Sites> strided_sites(const std::vector<Sites>& inputs, const Window& window, SiteRule rule,
                                 const Dims& output_grid);

Pending<Sites> output_sites(const SiteSet& input, const Window& window, SiteRule rule, const Dims& grid);
/// Which row of `input` each row of `output` reads at each tap.
Tensor build_table(const Sites& input, const Sites& output, const Window& window);
/// The same pairs, listed by input row.
Tensor transpose_table(const Tensor& table, std::int64_t input_rows);

}  // namespace lode
