#pragma once

// For the second stages that look at the points inside their RoIs.

#include "sparse/neighbours.h"

namespace lode {

/// A list (see candidates.h) as box_query takes it, with `margin` added to each size.
Tensor boxes_of(const Tensor& rois, float margin);

/// [pairs, 3]: the offsets that box_query found in those boxes, as shares of their sizes, from -0.5 to 0.5.
Tensor relative_offsets(const Neighbours& inside, const Tensor& boxes);

}  // namespace lode
