#pragma once

// CasA's head proposes boxes only near the scan's points, and never learns what to say elsewhere. So its
// weights need the same rule here, odd as it is.

#include <lode/detection/scene.h>
#include <lode/engine/tensor.h>

#include <cstdint>
#include <vector>

namespace lode {

/// float32 [frames, rows, columns, 1]: 1 at the cells that count as near a point, and else 0.
///
/// The map is cut into blocks of `block` cells a side, and points beyond the last whole block count towards
/// it. Along each axis, a block with a point opens its own cells and the `block` before them. Before the
/// first block come the map's last cells.
Tensor cells_near_points(const std::vector<Tensor>& clouds, const MapGeometry& map, std::int64_t block);

}  // namespace lode
