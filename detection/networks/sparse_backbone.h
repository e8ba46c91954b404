#pragma once

#include <lode/sparse/convolution.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "networks/normed.h"
#include "networks/scene_shape.h"
#include "networks/voxel_grid.h"

namespace lode {

/// Stages of submanifold convolutions, each after the first on a grid half as fine, and then a convolution
/// along z. Its result, with the layers of cells side by side as channels, is a bird's-eye map.
class SparseBackbone : public Module {
 public:
  /// Reads `model.sparse`.
  SparseBackbone(const Section& model, std::int64_t in);

  GridNeeds grid_needs() const;
  /// Adds the last layer, whose kernel may depend on the grid. Returns the number of channels of the map.
  std::int64_t finish(const VoxelGrid& grid);
  /// The width of a cell of the map, in voxels.
  int stride() const { return 1 << (widths_.size() - 1); }
  std::vector<LevelShape> levels() const;

  /// Unless null, `levels` gets the output of each stage.
  SparseTensor forward(const SparseTensor& voxels, std::vector<SparseTensor>* levels) const;

 private:
  using Step = std::function<SparseTensor(const SparseTensor&)>;

  template <class Part>
  void add_step(std::string name, std::unique_ptr<Part> part);

  std::vector<std::int64_t> widths_;
  std::int64_t out_width_;
  bool collapses_height_;
  NormOptions norm_;
  std::vector<std::vector<Step>> stages_;
  std::vector<const StridedConv*> reductions_;
  const Normed<StridedConv>* out_ = nullptr;
};

}  // namespace lode
