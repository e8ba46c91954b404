#include <lode/engine/parallel_for.h>

#include <algorithm>
#include <bit>

#include "convolution/line_sweep.h"
#include "convolution/maps.h"
#include "engine/profile.h"
#include "sites/column_hash.h"

namespace lode {
namespace {

LODE_HOST_DEVICE inline bool same_column(const Cell& a, const Cell& b) {
  return a.x == b.x && a.y == b.y && a.batch == b.batch;
}

LODE_HOST_DEVICE inline bool starts_column(const Cell* cells, std::int64_t row) {
  return row == 0 || !same_column(cells[row - 1], cells[row]);
}

struct InsertColumns {
  const Cell* cells;
  Layout layout;
  ColumnHash hash;

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    if (starts_column(cells, row))
      hash.insert(layout.column(cells[row].batch, cells[row].y, cells[row].x), row);
  }
};

/// The first site of each output column pairs that column with each input column in its window. In a
/// symmetric map each pair also gives its mirror image, so half the window is enough.
struct MatchColumns {
  const Cell* outputs;
  std::int64_t output_rows;
  const std::int64_t* input_keys;
  std::int64_t input_rows;
  Layout input_layout;
  ColumnHash hash;
  Window window;
  bool is_symmetric;
  std::int32_t* table;

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    if (!starts_column(outputs, row)) return;
    const Cell first = outputs[row];
    std::int64_t end = row + 1;
    while (end < output_rows && same_column(first, outputs[end])) ++end;
    for (std::int64_t i = 0; i < window.size.y; ++i) {
      for (std::int64_t j = 0; j < window.size.x; ++j) {
        if (is_symmetric && i * window.size.x + j > centre()) return;
        const std::int64_t y = first.y * window.stride.y - window.padding.y + i;
        const std::int64_t x = first.x * window.stride.x - window.padding.x + j;
        if (y < 0 || y >= input_layout.size.y || x < 0 || x >= input_layout.size.x) continue;
        merge(row, end, input_layout.column(first.batch, y, x), i * window.size.x + j);
      }
    }
  }

  LODE_HOST_DEVICE std::int64_t centre() const { return window.size.y * window.size.x / 2; }

  /// Both columns rise in z, so one walk up the two finds all pairs.
  LODE_HOST_DEVICE void merge(std::int64_t row, std::int64_t end, std::int64_t column,
                              std::int64_t plane_tap) const {
    std::int64_t lowest = hash.find(column);
    if (lowest < 0) return;
    const std::int64_t floor_key = column * input_layout.size.z;
    for (; row < end; ++row) {
      const std::int64_t window_key = floor_key + outputs[row].z * window.stride.z - window.padding.z;
      const std::int64_t ceiling_key = floor_key + input_layout.size.z;
      const std::int64_t end_key =
          window_key + window.size.z < ceiling_key ? window_key + window.size.z : ceiling_key;
      while (lowest < input_rows && input_keys[lowest] < window_key) ++lowest;
      for (std::int64_t input = lowest; input < input_rows && input_keys[input] < end_key; ++input) {
        const std::int64_t tap = (input_keys[input] - window_key) * window.size.y * window.size.x + plane_tap;
        table[tap * output_rows + row] = static_cast<std::int32_t>(input);
        if (is_symmetric && plane_tap != centre()) {
          table[(window.size.volume() - 1 - tap) * output_rows + input] = static_cast<std::int32_t>(row);
        }
      }
    }
  }
};

/// At one tap no two outputs read the same input, so no two calls write the same place.
struct TransposeTable {
  const std::int32_t* table;
  std::int32_t* transposed;
  std::int64_t output_rows, input_rows;

  LODE_HOST_DEVICE void operator()(std::int64_t tap, std::int64_t row) const {
    const std::int32_t input = table[tap * output_rows + row];
    if (input >= 0) transposed[tap * input_rows + input] = static_cast<std::int32_t>(row);
  }
};

ColumnHash column_hash(SiteSet& set) {
  const auto bits = static_cast<unsigned>(std::bit_width(static_cast<std::uint64_t>(set.count())) + 1);
  const bool is_new = !set.column_hash.defined();
  if (is_new)
    set.column_hash =
        Tensor::full({std::int64_t{1} << bits, 2}, ColumnHash::kEmpty, DType::int64, set.device());
  const ColumnHash hash = {set.column_hash.data<std::int64_t>(), bits};
  if (is_new) parallel_for(set.device(), set.count(), InsertColumns{set.cell_data(), set.layout, hash});
  return hash;
}

StridedMap* known_map(const Sites& input, const Window& window, SiteRule rule) {
  for (StridedMap& map : SiteSet::of(input).strided_maps) {
    if (map.window == window && map.rule == rule) return &map;
  }
  return nullptr;
}

}  // namespace

Tensor build_table(const Sites& input, const Sites& output, const Window& window) {
  SiteSet& from = SiteSet::of(input);
  const ProfileScope profile("kernel_map", from.device());
  if (suits_sweep(from, window)) return sweep_table(from, SiteSet::of(output), window);
  Tensor table = Tensor::full({window.size.volume(), output.count()}, -1, DType::int32, from.device());
  parallel_for(from.device(), output.count(),
               MatchColumns{SiteSet::of(output).cell_data(), output.count(), from.keys.data<std::int64_t>(),
                            from.count(), from.layout, column_hash(from), window,
                            &from == &SiteSet::of(output) && window.is_centred(), table.data<std::int32_t>()},
               512);
  return table;
}

Tensor transpose_table(const Tensor& table, std::int64_t input_rows) {
  Tensor transposed = Tensor::full({table.size(0), input_rows}, -1, DType::int32, table.device());
  parallel_for_2d(
      table.device(), table.size(0), table.size(1),
      TransposeTable{table.data<std::int32_t>(), transposed.data<std::int32_t>(), table.size(1), input_rows});
  return transposed;
}

const Tensor& submanifold_table(const Sites& sites, const Window& window) {
  std::list<SubmanifoldMap>& maps = SiteSet::of(sites).submanifold_maps;
  const auto known = std::ranges::find(maps, window, &SubmanifoldMap::window);
  if (known != maps.end()) return known->table;
  maps.push_back({window, build_table(sites, sites, window)});
  return maps.back().table;
}

const StridedMap& strided_map(const Sites& input, const Window& window, SiteRule rule,
                              const Dims& output_grid) {
  if (known_map(input, window, rule) == nullptr) strided_sites({input}, window, rule, output_grid);
  StridedMap& map = *known_map(input, window, rule);
  if (!map.table.defined()) map.table = build_table(input, map.output, window);
  return map;
}

std::vector<Sites> strided_sites(const std::vector<Sites>& inputs, const Window& window, SiteRule rule,
                                 const Dims& output_grid) {
  const ProfileScope profile("output_sites", SiteSet::of(inputs.front()).device());
  std::vector<Pending<Sites>> pending;
  for (const Sites& input : inputs)
    pending.push_back(output_sites(SiteSet::of(input), window, rule, output_grid));
  std::vector<Sites> outputs = get_all(pending);
  for (std::size_t index = 0; index < inputs.size(); ++index) {
    if (const StridedMap* const known = known_map(inputs[index], window, rule)) {
      outputs[index] = known->output;
    } else {
      SiteSet::of(inputs[index]).strided_maps.push_back({window, rule, outputs[index]});
    }
  }
  return outputs;
}

}  // namespace lode
