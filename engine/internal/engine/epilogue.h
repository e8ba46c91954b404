#pragma once

// In inference, all that follows a product in a layer is done before its result leaves the cache.

#include <lode/engine/tensor.h>

#include <string_view>

namespace lode {

/// result = product * scale + shift + residual, followed by a ReLU if `relu`. It has no derivative.
struct Epilogue {
  Tensor scale, shift;  // [channels]. If they are undefined, there is no epilogue at all.
  Tensor residual;      // The result's shape, or undefined.
  bool relu = false;

  bool defined() const { return scale.defined(); }
  Epilogue contiguous() const;
};

/// Fails if there is an epilogue while gradients are recorded, or one that does not fit a result [rows,
/// channels] of the type and device of `like`.
void require_epilogue(std::string_view operation, const Epilogue& epilogue, const Tensor& like,
                      const Dims& result);

/// The epilogue as a pass of its own over a new matrix, which it overwrites.
Tensor finish(const Tensor& product, const Epilogue& epilogue);

/// [..., in] times [in, out], and the epilogue.
Tensor matmul(const Tensor& x, const Tensor& weight, const Epilogue& epilogue);

}  // namespace lode
