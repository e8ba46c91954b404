#pragma once

#include <lode/engine/tensor.h>

#include <lode/detection/scene.h>

namespace lode {

/// CasA's part-aided score of each RoI of a list, [rows, 1]. `parts` is [frames, rows, columns, side^2]. A
/// grid of side x side points spans the RoI from edge to edge, and point (i, j), with i along the length,
/// reads channel i * side + j: bilinearly between the centres of the cells, and as zero outside the map. The
/// score is the mean. The gradient goes to `parts`.
Tensor part_scores(const Tensor& parts, const MapGeometry& map, const Tensor& rois, int side);

}  // namespace lode
