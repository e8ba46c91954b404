#pragma once

// The places of a head's queries, and their boxes. Cells are int32, numbered as in Targets.

#include <cstdint>
#include <vector>

#include "center_head/box_coder.h"
#include "detection/detector.h"
#include "networks/head_loss.h"

namespace lode {

struct ChosenQueries {
  Tensor cells;   // [rows].
  Tensor labels;  // [rows], int32.
  Tensor heats;   // [rows, 1].
};

/// The `count` hottest peaks of each frame's heatmap, of any class. A peak is no less than the 8 cells around
/// it, and not on the border. In a class that `is_crowded` (int32 [classes]), every cell is a peak. If the
/// peaks run out, the rest have the heat 0.
ChosenQueries choose_queries(const Tensor& heatmap_logits, const Tensor& is_crowded, std::int64_t count);

/// float32 [rows, 2]: (column + 0.5, row + 0.5).
Tensor centres_of(const Tensor& cells, const MapGeometry& map);

/// [side * side * rows]: for each place in a square around the cells, row by row, that place for each. -1 off
/// the map.
Tensor window_cells(const Tensor& cells, const MapGeometry& map, int side);

/// [rows, Candidate::kFields]. A query keeps its class, and its score is its heat times that class's
/// probability.
Tensor decode_queries(const BoxCoder& coder, const ScoreRule& rule, const QueryOutputs& queries);

}  // namespace lode
