#pragma once

// Which cells of a map share a row. It is planned on the host.
//
// A cell that the scan has reached has a row of its own. Any other cell's value depends only on how it lies
// towards the borders and the grids of strided layers, so on the kind of its line and the kind of its column;
// the cells of one pair of kinds share a row, in all frames. Own rows come first. Each row is computed at one
// cell, its owner.

#include <lode/engine/tensor.h>

#include <cstdint>
#include <list>
#include <memory>
#include <vector>

#include "engine/backend.h"
#include "engine/norm_input.h"

namespace lode {

struct MapSize {
  std::int64_t frames, height, width;

  std::int64_t cells() const { return frames * height * width; }
  Dims dims() const { return {frames, height, width}; }
  bool operator==(const MapSize&) const = default;
};

/// Where a convolution's input gradient is computed. A shared row needs the sum over many cells, so each of
/// those but its owner gets a spare row after the map's.
struct GradientRows {
  Tensor row_of_cell;  // int32 [frames, height, width], or -1.
  Tensor shared_row;   // int32 [spare rows]: where each belongs, counted from the first shared row.
};

/// Like Sites, it caches what it derives, so only one thread may use it.
class MapLayout {
 public:
  using Pointer = std::shared_ptr<const MapLayout>;
  /// A number from 0 up for each line or column.
  using Kinds = std::vector<std::int32_t>;

  /// Cell i has row i.
  MapLayout(MapSize size, Device device);
  /// The rows of the cells where `is_own` is 1 come in the order of the cells.
  MapLayout(MapSize size, Device device, const std::vector<std::uint8_t>& is_own, Kinds lines, Kinds columns);

  MapSize size() const { return size_; }
  bool is_dense() const { return !row_of_cell_.defined(); }
  std::int64_t rows() const { return is_dense() ? size_.cells() : std::ssize(owners_); }

  // The rest is for layouts that are not dense.

  std::int64_t own_rows() const { return rows() - std::ssize(extra_cells_); }
  Repeats repeats(DType type) const;
  /// Both int32 [frames, height, width]. The second is -1 but for the owners.
  Tensor row_of_cell() const { return row_of_cell_.to(device_); }
  Tensor row_of_owner() const;

  Pointer convolved(const ConvGeometry& geometry) const;
  const GradientRows& gradient_rows(const ConvGeometry& geometry) const;
  /// A copy whose convolutions of the same size give own rows to just these cells, and one row to the rest.
  Pointer focused(const std::vector<std::int32_t>& cells) const;
  /// Row r becomes the factor^2 rows from r * factor^2, line by line.
  Pointer upsampled(std::int64_t factor) const;
  /// A layout in which cells share a row only if they do in all of these.
  static Pointer joined(const std::vector<Pointer>& layouts);
  /// int32 [finer.rows()]: the row here of each owner there.
  Tensor rows_for(const MapLayout& finer) const;

 private:
  struct Convolved {
    ConvGeometry geometry;
    Pointer output;
    GradientRows gradient;  // Made on first use.
  };

  Convolved& derive(const ConvGeometry& geometry) const;
  GradientRows plan_gradient(const ConvGeometry& geometry, const MapLayout& output) const;

  MapSize size_;
  Device device_;
  Kinds lines_, columns_;
  Tensor row_of_cell_;                     // On the host.
  std::vector<std::int32_t> owners_;       // The cell of each row.
  std::vector<std::int64_t> extra_cells_;  // For each shared row, its cells but the owner.
  Pointer focus_;
  mutable Tensor row_of_owner_;
  mutable std::list<Convolved> convolved_;
};

}  // namespace lode
