#pragma once

#include <string>

#include "detection/model_file.h"

namespace lode {

/// Gives an initialised detector, built from the YAML `recipe`, the weights of a model. What belongs to
/// classes that the model lacks, and layers that other fields or heights reshape, stay as they are. The
/// result is false if there are any.
bool take_over_weights(const ModelFile& model, const std::string& origin, const std::string& recipe,
                       Detector& detector);

}  // namespace lode
