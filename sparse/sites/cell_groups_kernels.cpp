// As in voxelisation, a stable sort brings each cell's rows together, so that one thread can pool them.

#include <lode/engine/ops.h>
#include <lode/engine/parallel_for.h>

#include <cmath>

#include "engine/arguments.h"
#include "engine/check.h"
#include "engine/dispatch.h"
#include "engine/profile.h"
#include "sites/site_set.h"
#include "sparse/cell_groups.h"

namespace lode {
namespace {

struct PlaceKeys {
  const std::int32_t* batches;
  const float* places;
  Layout layout;
  std::int64_t* keys;

  LODE_HOST_DEVICE static std::int64_t cell(float place, std::int64_t cells) {
    const float scaled = place * static_cast<float>(cells);
    return scaled > 0 ? (scaled < static_cast<float>(cells) ? static_cast<std::int64_t>(scaled) : cells - 1)
                      : 0;
  }

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    const float* const place = places + 3 * row;
    keys[row] = batches[row] < 0 || batches[row] >= layout.batch_size
                    ? layout.no_key()
                    : layout.key(batches[row], cell(place[0], layout.size.z), cell(place[1], layout.size.y),
                                 cell(place[2], layout.size.x));
  }
};

struct ListMembers {
  const std::int64_t* keys;
  const std::int32_t* order;
  const std::int32_t* starts;
  std::int64_t rows;
  std::int32_t* ends;
  std::int32_t* of_row;

  LODE_HOST_DEVICE void operator()(std::int64_t cell) const {
    std::int32_t end = starts[cell];
    for (; end < rows && keys[end] == keys[starts[cell]]; ++end)
      of_row[order[end]] = static_cast<std::int32_t>(cell);
    ends[cell] = end;
  }
};

template <class T>
struct TakeMaxima {
  const T* features;
  const std::int32_t* order;
  const std::int32_t* starts;
  const std::int32_t* ends;
  std::int64_t channels;
  T* maxima;
  std::int32_t* winners;

  LODE_HOST_DEVICE void operator()(std::int64_t cell, std::int64_t channel) const {
    std::int32_t best = order[starts[cell]];
    for (std::int32_t member = starts[cell] + 1; member < ends[cell]; ++member) {
      // A NaN wins, so that it is noticed.
      const T value = features[order[member] * channels + channel];
      if (value > features[best * channels + channel] || std::isnan(value)) best = order[member];
    }
    maxima[cell * channels + channel] = features[best * channels + channel];
    winners[cell * channels + channel] = best;
  }
};

template <class T>
struct RewardWinners {
  const T* gradient;
  const std::int32_t* winners;
  const std::int32_t* of_row;
  std::int64_t channels;
  T* result;

  LODE_HOST_DEVICE void operator()(std::int64_t row, std::int64_t channel) const {
    const std::int64_t element = of_row[row] * channels + channel;
    result[row * channels + channel] = of_row[row] >= 0 && winners[element] == row ? gradient[element] : 0;
  }
};

}  // namespace

CellGroups group_by_key(const Tensor& keys, const Layout& layout, const Dims& size) {
  const SortedKeys sorted = sort_keys(keys, layout);
  const Runs runs = collect_runs(sorted.keys, mark_run_starts(sorted.keys, layout)).get();
  CellGroups cells = {sites_from_keys(runs.keys, layout.batch_size, size),
                      Tensor::full({keys.count()}, -1, DType::int32, keys.device()), sorted.order,
                      runs.starts, Tensor::empty(runs.starts.shape(), DType::int32, keys.device())};
  parallel_for(keys.device(), cells.sites.count(),
               ListMembers{sorted.keys.data<std::int64_t>(), sorted.order.data<std::int32_t>(),
                           runs.starts.data<std::int32_t>(), keys.count(), cells.ends.data<std::int32_t>(),
                           cells.of_row.data<std::int32_t>()});
  return cells;
}

CellGroups group_by_cell(const Tensor& batches, const Tensor& places, std::int64_t batch_size,
                         const Dims& grid) {
  require(grid.rank() == 3, "group_by_cell: needs a 3D grid, but got {}", grid.text());
  const Layout layout = checked_layout("group_by_cell", batch_size, grid);
  require_dtype("group_by_cell", "the batches", batches, DType::int32);
  require_dtype("group_by_cell", "the places", places, DType::float32);
  require_shape("group_by_cell", "the places", places, {batches.count(), 3});
  require_same_device("group_by_cell", batches, places);
  const ProfileScope profile("group_by_cell", places.device());
  const Tensor numbers = batches.contiguous();
  const Tensor shares = places.detach().contiguous();
  const Tensor keys = Tensor::empty({numbers.count()}, DType::int64, places.device());
  parallel_for(
      keys.device(), keys.count(),
      PlaceKeys{numbers.data<std::int32_t>(), shares.data<float>(), layout, keys.data<std::int64_t>()});
  return group_by_key(keys, layout, grid);
}

SparseTensor mean_over_cells(const Tensor& features, const CellGroups& cells) {
  const Tensor counts = reshape(cells.ends - cells.starts, {cells.sites.count(), 1}).to(features.dtype());
  return {cells.sites, scatter_rows(features, cells.of_row, cells.sites.count()) / counts};
}

SparseTensor max_over_cells(const Tensor& features, const CellGroups& cells) {
  require_real("max_over_cells", features);
  require_shape("max_over_cells", "the features", features, {cells.of_row.count(), -1});
  require_same_device("max_over_cells", features, cells.of_row);
  const Device device = features.device();
  const Tensor rows = features.detach().contiguous();
  const ProfileScope profile("max_over_cells", device);
  const std::int64_t channels = rows.size(1);
  const Tensor maxima = Tensor::empty({cells.sites.count(), channels}, rows.dtype(), device);
  const Tensor winners = Tensor::empty(maxima.shape(), DType::int32, device);
  dispatch_real(rows.dtype(), [&]<class T>() {
    parallel_for_2d(device, maxima.size(0), channels,
                    TakeMaxima<T>{rows.data<T>(), cells.order.data<std::int32_t>(),
                                  cells.starts.data<std::int32_t>(), cells.ends.data<std::int32_t>(),
                                  channels, maxima.data<T>(), winners.data<std::int32_t>()});
  });
  const auto derivative = [winners, channels, of_row = cells.of_row](const Tensor& gradient) {
    const Tensor result = Tensor::empty({of_row.count(), channels}, gradient.dtype(), gradient.device());
    dispatch_real(gradient.dtype(), [&]<class T>() {
      parallel_for_2d(gradient.device(), result.size(0), channels,
                      RewardWinners<T>{gradient.data<T>(), winners.data<std::int32_t>(),
                                       of_row.data<std::int32_t>(), channels, result.data<T>()});
    });
    return std::vector{result};
  };
  return {cells.sites, record("max_over_cells", maxima, {features}, derivative)};
}

}  // namespace lode
