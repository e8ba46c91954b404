#pragma once

#include <string_view>

#include "import/torch_file.h"

namespace lode {

/// Fails for a name that is no storage class of PyTorch.
const ElementType& element_type(std::string_view storage);

/// Whether each element of the view lies among the first `count` of its storage.
bool lies_within(const StoredTensor& tensor, std::int64_t count);

}  // namespace lode
