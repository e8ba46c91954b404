#include "cuda/sparse_products.h"

#include <lode/engine/log.h>

#include <algorithm>

#include "tensor/access.h"

namespace lode::cuda {
namespace {

// The fused kernels load four floats at a time, and on fewer than eight channels most of a tile is padding.
bool suits_fusing(DType type, std::int64_t in, std::int64_t out) {
  return type == DType::float32 && in % 4 == 0 && out % 4 == 0 && std::min(in, out) >= 8;
}

/// A view of the weight as a plain product must read it to have the effect of `use`.
Tensor oriented(const Tensor& weight, WeightUse use) {
  if (use == WeightUse::plain) return weight.detach();
  const Dims shape = {weight.size(0), weight.size(2), weight.size(1)};
  const std::int64_t tap = shape[1] * shape[2];
  return use == WeightUse::transposed
             ? detail::TensorAccess::view(weight, shape, {tap, 1, shape[1]})
             : detail::TensorAccess::view(weight, shape, {-tap, 1, shape[1]}, (shape[0] - 1) * tap);
}

}  // namespace

Tensor SparseProducts::product(const Tensor& x, const Tensor& weight, const Tensor& table, WeightUse use) {
  const Tensor view = oriented(weight, use);
  if (x.count() == 0 || view.count() == 0 || table.count() == 0)
    return Tensor::zeros({table.size(1), view.size(2)}, x.dtype(), x.device());
  const Precision precision = factors_.precision_for(x.dtype(), weight.size(1), weight.size(2));
  const Tensor rows = factors_.features(x, precision);
  const Tensor w = factors_.weight(view, precision);
  if (precision == Precision::bf16) return fused_bf16_product(rows, w, table, rows_by_mask(table));
  if (!suits_fusing(x.dtype(), w.size(1), w.size(2))) return staged_product(blas_, rows, w, table, precision);
  return fused_product(rows, w, table, rows_by_mask(table), cores(precision));
}

Tensor SparseProducts::weight_gradient(const Tensor& x, const Tensor& gradient, const Tensor& table) {
  if (x.count() == 0 || gradient.count() == 0 || table.count() == 0)
    return Tensor::zeros({table.size(0), x.size(1), gradient.size(1)}, x.dtype(), x.device());
  const Precision precision = factors_.precision_for(x.dtype(), x.size(1), gradient.size(1));
  const Tensor rows = factors_.features(x, precision);
  const Tensor above = factors_.features(gradient, precision);
  if (precision == Precision::bf16) return fused_bf16_weight_gradient(rows, above, table);
  if (!suits_fusing(x.dtype(), x.size(1), gradient.size(1)))
    return staged_weight_gradient(blas_, rows, above, table, precision);
  return fused_weight_gradient(rows, above, table, cores(precision));
}

SortedKeys SparseProducts::rows_by_mask(const Tensor& table) {
  constexpr int kMasks = 0;
  constexpr int kOrder = 1;
  SortedKeys rows = {sorted_rows_.find(table, kMasks), sorted_rows_.find(table, kOrder)};
  if (rows.keys.defined() && rows.order.defined()) return rows;
  const auto bits = static_cast<int>(std::min<std::int64_t>(table.size(0), kMaskBits));
  rows = lode::backend(table.device()).sort(neighbor_masks(table), bits);
  sorted_rows_.keep(table, rows.keys, kMasks);
  sorted_rows_.keep(table, rows.order, kOrder);
  return rows;
}

Cores SparseProducts::cores(Precision precision) {
  if (precision == Precision::float32) return Cores::fma;
  if (factors_.has_tensor_cores()) return Cores::tensor;
  std::call_once(warned_, [] {
    warn("sparse convolution stays in float32: TF32 needs a GPU of sm_80 or later, and a build for it");
  });
  return Cores::fma;
}

}  // namespace lode::cuda
