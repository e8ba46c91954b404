#pragma once

// HSSDA's shuffle augmentation. The sparse backbone sees the scene cut into patches that have changed places,
// and its outputs are put back before anything else reads them.

#include <lode/data/point_cloud.h>
#include <lode/mining/step_hook.h>
#include <lode/sparse/sparse_tensor.h>

#include <array>
#include <span>
#include <vector>

namespace lode {

/// How many patches there are along x and along y. Patch (i, j) has the number i * along y + j.
using PatchCounts = std::array<int, 2>;

/// For each patch, the number of the place that it moves to.
using PatchOrder = std::vector<int>;

/// Points outside the range have no patch, and are left out.
PointCloud shuffled(PointCloud points, const DetectorInput& input, PatchCounts counts,
                    const PatchOrder& order);

/// Undoes that on a 3D sparse tensor, with an order for each of its frames.
SparseTensor unshuffled(const SparseTensor& x, PatchCounts counts, std::span<const PatchOrder> orders);

/// Makes the batch show the backbone a random order of each sample that is not fully labelled.
void shuffle_batch(Batch& batch, std::span<const Sample> samples, const HookContext& context,
                   PatchCounts counts);

}  // namespace lode
