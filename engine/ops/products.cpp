#include <lode/engine/autograd.h>
#include <lode/engine/products.h>

#include "engine/arguments.h"
#include "engine/backend.h"
#include "engine/check.h"
#include "engine/conv_geometry.h"
#include "engine/full_precision.h"
#include "engine/profile.h"
#include "ops/rows.h"

namespace lode {
namespace {

void require_maps(std::string_view operation, const Tensor& input, const Tensor& weight) {
  require_real(operation, input);
  require_alike(operation, input, weight);
  require_shape(operation, "the input", input, {-1, -1, -1, -1});
}

void require_kernel(std::string_view operation, const Tensor& weight, std::int64_t in, ConvOptions options) {
  require_shape(operation, "the weight", weight, {-1, -1, in, -1});
  require(weight.size(0) > 0 && weight.size(1) > 0, "{}: the kernel is empty", operation);
  require(options.stride >= 1 && options.padding >= 0,
          "{}: needs a stride of at least 1 and a padding of at least 0, but got {} and {}", operation,
          options.stride, options.padding);
}

void require_countable(std::string_view operation, const ConvGeometry& geometry) {
  lode::require_countable(operation, Dims{geometry.batch, geometry.in_height, geometry.in_width}.count());
  lode::require_countable(operation, Dims{geometry.batch, geometry.out_height, geometry.out_width}.count());
}

}  // namespace

Tensor matmul(const Tensor& x, const Tensor& weight) {
  return matmul(x, weight, Epilogue());
}

Tensor matmul(const Tensor& x, const Tensor& weight, const Epilogue& epilogue) {
  require_real("matmul", x);
  require_alike("matmul", x, weight);
  require_shape("matmul", "the weight", weight, {x.size(checked_axis("matmul", x, -1)), -1});
  Dims shape = x.shape();
  shape[x.rank() - 1] = 1;
  require_countable("matmul", shape.count());
  require_epilogue("matmul", epilogue, x, {shape.count(), weight.size(1)});
  const ProfileScope profile("matmul", x.device());
  const Tensor rows = as_rows(x);
  const Tensor w = weight.contiguous();
  const Tensor result =
      record("matmul", backend(x.device()).finished_matmul(rows, w, Tensor(), epilogue), {rows, w},
             [rows, w, is_full = FullPrecisionScope::is_active()](const Tensor& gradient) {
               const FullPrecisionScope as_forward(is_full);
               Backend& kernels = backend(gradient.device());
               return std::vector{
                   rows.requires_grad() ? kernels.matmul(gradient, w, WeightUse::transposed) : Tensor(),
                   w.requires_grad() ? kernels.matmul_weight_gradient(rows, gradient) : Tensor()};
             });
  shape[x.rank() - 1] = w.size(1);
  return reshape(result, shape);
}

ConvGeometry conv_geometry(const Dims& input, const Tensor& weight, ConvOptions options) {
  require_kernel("conv2d", weight, input[3], options);
  const auto out_size = [&](int axis) {
    const std::int64_t slack = input[axis + 1] + 2 * std::int64_t{options.padding} - weight.size(axis);
    if (slack < 0) {
      fail("conv2d: the weight {} does not fit in the input {} with a padding of {}", weight.shape().text(),
           input.text(), options.padding);
    }
    return slack / options.stride + 1;
  };
  const ConvGeometry geometry = {input[0],       input[1],       input[2],       out_size(0),    out_size(1),
                                 weight.size(0), weight.size(1), options.stride, options.padding};
  require_countable("conv2d", geometry);
  return geometry;
}

Tensor conv2d(const Tensor& input, const Tensor& weight, ConvOptions options) {
  require_maps("conv2d", input, weight);
  const ConvGeometry geometry = conv_geometry(input.shape(), weight, options);
  const ProfileScope profile("conv2d", input.device());
  const Tensor x = input.contiguous();
  const Tensor w = weight.contiguous();
  return record("conv2d", backend(x.device()).conv2d(x, w, geometry), {x, w},
                [x, w, geometry](const Tensor& gradient) {
                  Backend& kernels = backend(gradient.device());
                  return std::vector{
                      x.requires_grad() ? kernels.conv2d_input_gradient(gradient, w, geometry) : Tensor(),
                      w.requires_grad() ? kernels.conv2d_weight_gradient(x, gradient, geometry) : Tensor()};
                });
}

// This is the input gradient of the convolution that runs the other way, so the same three kernels serve.
Tensor conv_transpose2d(const Tensor& input, const Tensor& weight, ConvOptions options) {
  require_maps("conv_transpose2d", input, weight);
  require_kernel("conv_transpose2d", weight, input.size(3), options);
  const auto out_size = [&](int axis) {
    const std::int64_t size =
        (input.size(axis + 1) - 1) * options.stride - 2 * std::int64_t{options.padding} + weight.size(axis);
    if (size < 0) {
      fail("conv_transpose2d: a padding of {} is too large for the input {}", options.padding,
           input.shape().text());
    }
    return size;
  };
  const ConvGeometry geometry = {input.size(0),  out_size(0),    out_size(1),
                                 input.size(1),  input.size(2),  weight.size(0),
                                 weight.size(1), options.stride, options.padding};
  require_countable("conv_transpose2d", geometry);
  const ProfileScope profile("conv_transpose2d", input.device());
  const Tensor x = input.contiguous();
  const Tensor w = permute(weight, {0, 1, 3, 2}).contiguous();
  return record("conv_transpose2d", backend(x.device()).conv2d_input_gradient(x, w, geometry), {x, w},
                [x, w, geometry](const Tensor& gradient) {
                  Backend& kernels = backend(gradient.device());
                  return std::vector{
                      x.requires_grad() ? kernels.conv2d(gradient, w, geometry) : Tensor(),
                      w.requires_grad() ? kernels.conv2d_weight_gradient(gradient, x, geometry) : Tensor()};
                });
}

}  // namespace lode
