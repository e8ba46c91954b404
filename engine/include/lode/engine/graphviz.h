#pragma once

#include <lode/engine/tensor.h>

#include <map>
#include <string>

namespace lode {

/// The operations that led to a tensor, in Graphviz's language: `dot -Tsvg` draws it. The tensors in `names`,
/// such as a module's parameters, appear under those. Call it before `backward`, which frees the graph.
std::string graphviz(const Tensor& result, const std::map<std::string, Tensor>& names = {});

}  // namespace lode
