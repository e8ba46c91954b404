#pragma once

// The places of a head's queries, and their boxes. Cells are int32, numbered as in Targets.

#include <lode/detection/detector.h>

#include <cstdint>
#include <vector>

#include "heads/center/box_coder.h"
#include "heads/head_loss.h"

namespace lode {

/// What a head that attends to the map makes of its hottest cells. Rows run over the frames, and within a
/// frame over its queries.
struct QueryOutputs {
  Tensor cells;   // [rows], int32, numbered as in Targets.
  Tensor labels;  // [rows], int32.
  Tensor heats;   // [rows, 1]: the heatmap's probability there, or 0 if it is no peak.
  Tensor logits;  // [rows, classes].
  Tensor codes;   // [rows, codes].
};

struct QueryTargets {
  Tensor classes;  // [rows, classes]: 1 at the class of the box that each query is matched with.
};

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

/// [rows, ScoredBox::kFields]. A query keeps its class, and its score is its heat times that class's
/// probability.
Tensor decode_queries(const BoxCoder& coder, const ScoreRule& rule, const QueryOutputs& queries);

}  // namespace lode
