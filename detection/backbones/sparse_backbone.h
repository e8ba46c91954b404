#pragma once

#include <lode/detection/scene.h>
#include <lode/sparse/convolution.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "backbones/voxel_grid.h"
#include "layers/normed.h"
#include "sparse/image_cells.h"

namespace lode {

/// Stages of submanifold convolutions, each after the first on a grid half as fine, and then a convolution
/// along z. Its result, with the layers of cells side by side as channels, is a bird's-eye map.
class SparseBackbone : public Module {
 public:
  /// What the stages may need beside the voxels.
  struct Context {
    const VoxelGrid& grid;
    /// As project_voxels takes them. Only if uses_camera().
    Tensor cameras;
    RandomKey key;
  };

  /// `settings` is a group like `model.sparse`. A backbone that makes no map has no last layer.
  SparseBackbone(const Section& settings, const NormOptions& norm, std::int64_t in);

  GridNeeds grid_needs() const;
  /// Adds the last layer, whose kernel may depend on the grid. Returns the number of channels of the map.
  std::int64_t finish(const Section& settings, const VoxelGrid& grid);
  /// The width of a cell of the map, in voxels.
  int stride() const { return 1 << (widths_.size() - 1); }
  std::vector<LevelShape> levels() const;
  /// Of the convolution that begins a stage, counted from 0. The first has none.
  const SparseConvOptions& reduction_into(std::size_t stage) const {
    return reductions_.at(stage - 1)->geometry();
  }
  bool uses_camera() const { return is_noise_resistant_; }

  /// Finds the sites of every level for each of these inputs, unless training will discard some at random.
  void prepare(std::vector<Sites> inputs) const;
  /// The output of the last stage. Unless null, `levels` gets that of each.
  SparseTensor forward(const SparseTensor& voxels, const Context& context,
                       std::vector<SparseTensor>* levels) const;
  SparseTensor flatten(const SparseTensor& top) const { return out_->forward(top); }

 private:
  using Step = std::function<SparseTensor(const SparseTensor&, const Context&)>;

  template <class Part>
  void add_step(std::string name, std::unique_ptr<Part> part);
  void add_reduction(std::string name, SiteRule sites);
  void add_plain_stage(std::int64_t in, int depth, bool is_residual, SiteRule sites);
  void add_noise_resistant_stage(std::int64_t in, int depth, const ImagePlane& plane, SiteRule sites);

  std::vector<std::int64_t> widths_;
  bool collapses_height_;
  bool is_noise_resistant_;
  bool has_bias_ = true;  // In the residual blocks.
  /// The shares of the sites that are discarded in training: of the voxels, and between the stages.
  double input_discard_ = 0;
  double discard_ = 0;
  NormOptions norm_;
  std::vector<std::vector<Step>> stages_;
  std::vector<const StridedConv*> reductions_;
  const Normed<StridedConv>* out_ = nullptr;
};

}  // namespace lode
