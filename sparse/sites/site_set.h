#pragma once

#include <lode/sparse/convolution.h>

#include <list>
#include <string_view>

#include "engine/backend.h"
#include "sites/layout.h"
#include "sites/pending.h"
#include "sparse/cell_groups.h"

namespace lode {

/// A table is int32 [taps, rows]: the row that each row reads at each tap, or -1.
struct StridedMap {
  Window window;
  SiteRule rule;
  Sites output;
  Tensor table;  // Made on first use.
};

struct SubmanifoldMap {
  Window window;
  Tensor table;
};

/// What stands behind Sites. The caches make it unsafe to convolve over one set from two threads.
struct detail::SiteSet {
  static SiteSet& of(const Sites& sites) { return *sites.set_; }
  static Sites wrap(std::shared_ptr<SiteSet> set) { return Sites(std::move(set)); }

  Dims grid;
  Layout layout;
  Tensor keys;   // int64 [count], rising.
  Tensor cells;  // int32 [count, 4], each row a Cell.

  std::int64_t count() const { return keys.count(); }
  Device device() const { return keys.device(); }
  const Cell* cell_data() const { return reinterpret_cast<const Cell*>(cells.data<std::int32_t>()); }

  Tensor column_hash;  // See "sites/column_hash.h". Made on first use.
  std::list<SubmanifoldMap> submanifold_maps;
  std::list<StridedMap> strided_maps;
};

using detail::SiteSet;

/// Fails unless the grid has two or three positive sizes and all its keys fit in 64 bits.
Layout checked_layout(std::string_view operation, std::int64_t batch_size, const Dims& grid);
/// Fails unless the features are a real matrix with one row for each site, on the sites' device.
void require_consistent(std::string_view operation, const SparseTensor& x);

SortedKeys sort_keys(const Tensor& keys, const Layout& layout);

/// The runs of equal keys in a sorted list, "no key" aside.
struct Runs {
  Tensor keys;    // int64 [runs].
  Tensor starts;  // int32 [runs]: the place of each run's first key.
};
/// `is_start` is 1 at the first key of each run that is wanted, and else 0.
Pending<Runs> collect_runs(const Tensor& sorted_keys, const Tensor& is_start);
Tensor mark_run_starts(const Tensor& sorted_keys, const Layout& layout);

CellGroups group_by_key(const Tensor& keys, const Layout& layout, const Dims& size);

/// From distinct rising keys.
Sites sites_from_keys(const Tensor& keys, std::int64_t batch_size, const Dims& grid);

}  // namespace lode
