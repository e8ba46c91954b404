#pragma once

// How the kernels of this folder read their lists.

#include <string_view>

#include "detection/candidates.h"
#include "engine/arguments.h"

namespace lode {

inline std::int64_t row_count(const Tensor& rois) {
  return rois.size(0) * rois.size(1);
}

/// Checks a matrix with a row for each RoI, and makes it contiguous.
inline Tensor checked_rows(std::string_view operation, const Tensor& rois, const Tensor& rows,
                           std::int64_t width) {
  require_shape(operation, "what is given for each RoI", rows, {row_count(rois), width});
  require_alike(operation, rois, rows);
  return rows.detach().contiguous();
}

}  // namespace lode
