#pragma once

// Sparse convolution in 2D and 3D. A weight is [ky, kx, in, out] or [kz, ky, kx, in, out]. At each of its
// sites, a result equals the dense convolution of the input with zeros in the empty cells.

#include <lode/nn/layers.h>
#include <lode/sparse/sparse_tensor.h>

#include <cstdint>

namespace lode {

/// Which cells a strided convolution computes.
enum class SiteRule : std::uint8_t {
  /// Each that has an input in its window, so all that are not zero in the dense result.
  reached,
  /// The input's coordinates divided by the stride. The sites do not spread, so later layers cost far less.
  divided,
};

struct SparseConvOptions {
  /// One value for each axis of the grid, or one for all.
  Dims stride = {1};
  Dims padding = {0};
  SiteRule sites = SiteRule::reached;
};

/// Keeps the input's sites. The kernel's sizes are odd, and it is centred.
SparseTensor submanifold_conv(const SparseTensor& x, const Tensor& weight);

/// Each axis of the grid becomes (size + 2 * padding - kernel) / stride + 1.
SparseTensor strided_conv(const SparseTensor& x, const Tensor& weight, const SparseConvOptions& options);

/// Goes back to the sites that a strided convolution with the same kernel and options started from: the
/// transposed convolution, computed at `target` only.
SparseTensor inverse_conv(const SparseTensor& x, const Tensor& weight, const Sites& target,
                          const SparseConvOptions& options);

// The same as layers. `kernel` has one size for each axis. A bias is added at the sites only.

class SubmanifoldConv : public WeightedLayer {
 public:
  SubmanifoldConv(std::int64_t in, std::int64_t out, const Dims& kernel, const WeightOptions& options = {});
  SparseTensor forward(const SparseTensor& x) const;
};

class StridedConv : public WeightedLayer {
 public:
  StridedConv(std::int64_t in, std::int64_t out, const Dims& kernel, const SparseConvOptions& geometry,
              const WeightOptions& options = {});
  SparseTensor forward(const SparseTensor& x) const;
  const SparseConvOptions& geometry() const { return geometry_; }
  /// Fails if the kernel does not fit in the padded grid.
  Dims output_grid(const Dims& input_grid) const;

 private:
  SparseConvOptions geometry_;
};

class InverseConv : public WeightedLayer {
 public:
  InverseConv(std::int64_t in, std::int64_t out, const Dims& kernel, const SparseConvOptions& geometry,
              const WeightOptions& options = {});
  SparseTensor forward(const SparseTensor& x, const Sites& target) const;

 private:
  SparseConvOptions geometry_;
};

}  // namespace lode
