#include <lode/engine/parallel_for.h>

#include <bit>

#include "sites/site_set.h"

namespace lode {
namespace {

struct MarkStarts {
  const std::int64_t* keys;
  std::int32_t* is_start;
  std::int64_t no_key;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    is_start[index] = keys[index] != no_key && (index == 0 || keys[index - 1] != keys[index]) ? 1 : 0;
  }
};

struct CollectStarts {
  const std::int64_t* keys;
  const std::int32_t* is_start;
  const std::int32_t* starts_so_far;
  std::int64_t* run_keys;
  std::int32_t* run_starts;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    if (is_start[index] == 0) return;
    run_keys[starts_so_far[index] - 1] = keys[index];
    run_starts[starts_so_far[index] - 1] = static_cast<std::int32_t>(index);
  }
};

struct DecodeKeys {
  const std::int64_t* keys;
  Cell* cells;
  Layout layout;

  LODE_HOST_DEVICE void operator()(std::int64_t row) const { cells[row] = layout.cell(keys[row]); }
};

}  // namespace

SortedKeys sort_keys(const Tensor& keys, const Layout& layout) {
  const auto bits = static_cast<int>(std::bit_width(static_cast<std::uint64_t>(layout.no_key())));
  return backend(keys.device()).sort(keys, bits);
}

Tensor mark_run_starts(const Tensor& sorted_keys, const Layout& layout) {
  Tensor is_start = Tensor::empty(sorted_keys.shape(), DType::int32, sorted_keys.device());
  parallel_for(is_start.device(), is_start.count(),
               MarkStarts{sorted_keys.data<std::int64_t>(), is_start.data<std::int32_t>(), layout.no_key()});
  return is_start;
}

Pending<Runs> collect_runs(const Tensor& sorted_keys, const Tensor& is_start) {
  const Device device = sorted_keys.device();
  const Tensor so_far = backend(device).running_sum(is_start);
  const auto collect = [=](std::int64_t count) {
    Runs runs = {Tensor::empty({count}, DType::int64, device), Tensor::empty({count}, DType::int32, device)};
    parallel_for(device, sorted_keys.count(),
                 CollectStarts{sorted_keys.data<std::int64_t>(), is_start.data<std::int32_t>(),
                               so_far.data<std::int32_t>(), runs.keys.data<std::int64_t>(),
                               runs.starts.data<std::int32_t>()});
    return runs;
  };
  return {so_far, collect};
}

Sites sites_from_keys(const Tensor& keys, std::int64_t batch_size, const Dims& grid) {
  auto set = std::make_shared<SiteSet>();
  set->grid = grid;
  set->layout = {batch_size, Triple::of(grid, 1)};
  set->keys = keys;
  set->cells = Tensor::empty({keys.count(), 4}, DType::int32, keys.device());
  parallel_for(keys.device(), keys.count(),
               DecodeKeys{keys.data<std::int64_t>(), reinterpret_cast<Cell*>(set->cells.data<std::int32_t>()),
                          set->layout});
  return SiteSet::wrap(set);
}

}  // namespace lode
