#pragma once

#include <lode/nn/named_tensors.h>

#include <string_view>

#include "import/torch_file.h"

namespace lode {

struct ConvertedWeights {
  NamedTensors tensors;
  /// Which spconv wrote the sparse convolutions. Empty if the model has none.
  std::string_view sparse_layout;
};

/// A checkpoint's tensors in Lode's layout, with the names and shapes of `wanted`. An error begins with
/// `origin`, and names each tensor that is missing, extra or misshapen. Nothing is loaded unless all of them
/// fit.
ConvertedWeights convert_weights(const StateDict& state, const NamedTensors& wanted, std::string_view origin);

}  // namespace lode
