#pragma once

#include <string>

#include "detection/model_file.h"

namespace lode {

/// Gives an initialised detector the weights of a model. Layers that other classes redefine, or that other
/// fields or heights reshape, stay as they are. The result is false if there are any.
bool take_over_weights(const ModelFile& model, const std::string& origin, const Pipeline& pipeline);

}  // namespace lode
