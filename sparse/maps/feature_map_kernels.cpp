// Making feature maps, and reading their cells.

#include <lode/engine/ops.h>
#include <lode/engine/parallel_for.h>

#include "engine/arguments.h"
#include "engine/check.h"
#include "engine/profile.h"
#include "maps/map_layout.h"
#include "sites/site_set.h"
#include "sparse/map_operations.h"

namespace lode {
namespace {

struct RowsOfCells {
  const std::int32_t *cells, *row_of_cell;
  std::int64_t map_cells;
  std::int32_t* rows;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    const std::int32_t cell = cells[index];
    rows[index] = cell >= 0 && cell < map_cells ? row_of_cell[cell] : -1;
  }
};

struct CellsAround {
  const std::int32_t* cells;
  std::int64_t map_cells, height, width;
  std::int32_t* around;

  LODE_HOST_DEVICE void operator()(std::int64_t index, std::int64_t tap) const {
    const std::int64_t cell = cells[index];
    std::int64_t found = -1;
    if (cell >= 0 && cell < map_cells) {
      const std::int64_t down = tap / 3 - 1;
      const std::int64_t across = tap % 3 - 1;
      const std::int64_t y = cell / width % height + down;
      const std::int64_t x = cell % width + across;
      if (y >= 0 && y < height && x >= 0 && x < width) found = cell + down * width + across;
    }
    around[index * 9 + tap] = static_cast<std::int32_t>(found);
  }
};

Tensor checked_cells(std::string_view operation, const FeatureMap& map, const Tensor& cells) {
  require_dtype(operation, "the cells", cells, DType::int32);
  require_shape(operation, "the cells", cells, {-1});
  require_same_device(operation, map.rows, cells);
  return cells.contiguous();
}

/// From [rows * layers, channels] to [rows, channels * layers].
Tensor side_by_side(const Tensor& stacked, std::int64_t rows, std::int64_t layers) {
  const std::int64_t channels = stacked.size(1);
  return reshape(permute(reshape(stacked, {rows, layers, channels}), {0, 2, 1}), {rows, channels * layers});
}

}  // namespace

FeatureMap FeatureMap::of(const Tensor& dense) {
  require_real("a feature map", dense);
  require_shape("a feature map", "the dense map", dense, {-1, -1, -1, -1});
  const MapSize size = {dense.size(0), dense.size(1), dense.size(2)};
  return {std::make_shared<MapLayout>(size, dense.device()), reshape(dense, {size.cells(), dense.size(3)})};
}

std::int64_t FeatureMap::frames() const {
  return layout->size().frames;
}

std::int64_t FeatureMap::height() const {
  return layout->size().height;
}

std::int64_t FeatureMap::width() const {
  return layout->size().width;
}

Repeats repeats_of(const FeatureMap& map) {
  return map.layout->is_dense() ? Repeats() : map.layout->repeats(map.rows.dtype());
}

FeatureMap FeatureMap::with_rows(const Tensor& changed) const {
  require_shape("with_rows", "the new rows", changed, {layout->rows(), -1});
  require_same_device("with_rows", rows, changed);
  return {layout, changed};
}

FeatureMap seen_from_above(const SparseTensor& x, RowSharing sharing) {
  require_consistent("seen_from_above", x);
  const SiteSet& set = SiteSet::of(x.sites);
  require_countable("seen_from_above", set.layout.no_key());
  const ProfileScope profile("seen_from_above", set.device());
  const MapSize size = {set.layout.batch_size, set.layout.size.y, set.layout.size.x};
  const std::int64_t layers = set.layout.size.z;
  if (sharing == RowSharing::never ||
      (sharing == RowSharing::where_faster && !backend(set.device()).gains_from_planning())) {
    const Tensor stacked = scatter_rows(x.features, set.keys.to(DType::int32), set.layout.no_key());
    return {std::make_shared<MapLayout>(size, set.device()), side_by_side(stacked, size.cells(), layers)};
  }

  // The sites of a column follow one another, and the columns are in the order of their rows.
  std::vector<std::uint8_t> is_own(size.cells());
  std::vector<std::int32_t> site_at;
  const std::vector<std::int32_t> keys = set.keys.to_vector<std::int32_t>();
  const auto depth = static_cast<std::int32_t>(layers);
  for (std::int32_t site = 0; site < std::ssize(keys); ++site) {
    if (std::exchange(is_own[keys[site] / depth], 1) == 0) site_at.resize(site_at.size() + layers, -1);
    site_at[site_at.size() - layers + keys[site] % depth] = site;
  }
  const auto layout = std::make_shared<MapLayout>(size, set.device(), is_own, MapLayout::Kinds(size.height),
                                                  MapLayout::Kinds(size.width));
  site_at.resize(layout->rows() * layers, -1);
  const Tensor stacked = gather_rows(x.features, Tensor::from(site_at, {std::ssize(site_at)}, set.device()));
  return {layout, side_by_side(stacked, layout->rows(), layers)};
}

Tensor to_dense(const FeatureMap& map) {
  const MapLayout& layout = *map.layout;
  const Tensor rows = layout.is_dense()
                          ? map.rows
                          : gather_rows(map.rows, reshape(layout.row_of_cell(), {layout.size().cells()}));
  return reshape(rows, {map.frames(), map.height(), map.width(), map.channels()});
}

Tensor rows_at(const FeatureMap& map, const Tensor& cells) {
  const Tensor list = checked_cells("rows_at", map, cells);
  if (map.layout->is_dense()) return gather_rows(map.rows, list);
  const ProfileScope profile("rows_at", list.device());
  const Tensor index = map.layout->row_of_cell();
  const Tensor rows = Tensor::empty(list.shape(), DType::int32, list.device());
  parallel_for(list.device(), list.count(),
               RowsOfCells{list.data<std::int32_t>(), index.data<std::int32_t>(), index.count(),
                           rows.data<std::int32_t>()});
  return gather_rows(map.rows, rows);
}

FeatureMap focus_on(const FeatureMap& map, const Tensor& cells) {
  const Tensor list = checked_cells("focus_on", map, cells);
  if (map.layout->is_dense()) return map;
  const ProfileScope profile("focus_on", list.device());
  return {map.layout->focused(list.to_vector<std::int32_t>()), map.rows};
}

Tensor cells_around(const FeatureMap& map, const Tensor& cells) {
  const Tensor list = checked_cells("cells_around", map, cells);
  const ProfileScope profile("cells_around", list.device());
  Tensor around = Tensor::empty({list.count() * 9}, DType::int32, list.device());
  parallel_for_2d(list.device(), list.count(), 9,
                  CellsAround{list.data<std::int32_t>(), map.layout->size().cells(), map.height(),
                              map.width(), around.data<std::int32_t>()});
  return around;
}

}  // namespace lode
