#pragma once

// A scene under a global transform, worked out on its device.

#include <lode/data/sample.h>
#include <lode/engine/tensor.h>

#include <lode/detection/detector.h>

namespace lode {

/// The batch as `view` shows it. It has no boxes, and borrows the batch's hook.
Batch moved_batch(const Batch& batch, const GlobalTransform& view);

/// A list (see candidates.h) as `view` shows it, and back. Yaws are not wrapped.
Tensor move_list(const Tensor& list, const GlobalTransform& view);
Tensor move_list_back(const Tensor& list, const GlobalTransform& view);

/// Codes [rows, 7] that refine RoIs in a view, as codes for the same RoIs outside it.
Tensor move_codes_back(const Tensor& codes, const GlobalTransform& view);

}  // namespace lode
