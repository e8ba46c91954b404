#pragma once

// Sites depend on the points alone, so those of all the micro-batches of a step can be found before any layer
// runs. Each call here waits for the device once, however many batches it is given.

#include <lode/sparse/convolution.h>
#include <lode/sparse/voxelize.h>

#include <vector>

namespace lode {

/// `voxelize` for each batch of clouds.
std::vector<SparseTensor> voxelize_each(const std::vector<std::vector<Tensor>>& batches,
                                        const VoxelGrid& grid, const VoxelLimits& limits);

/// The sites that the layer will give for each input. The input keeps them, so the layer need not wait.
std::vector<Sites> find_output_sites(const StridedConv& layer, const std::vector<Sites>& inputs);

}  // namespace lode
