#pragma once

#include <lode/engine/products.h>

#include "engine/backend.h"

namespace lode {

/// Checks the arguments of `conv2d` on an input of the shape [batch, height, width, channels].
ConvGeometry conv_geometry(const Dims& input, const Tensor& weight, ConvOptions options);

}  // namespace lode
