#pragma once

#include <string>

#include "detection/model_file.h"

namespace lode {

/// Gives an initialised detector the weights of a model. If that has other classes, fields or heights, the
/// layers that depend on those stay as they are, and the result is false.
bool take_over_weights(const ModelFile& model, const std::string& origin, const Pipeline& pipeline);

}  // namespace lode
