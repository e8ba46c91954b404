#include <lode/engine/graphviz.h>

#include <unordered_map>

#include "engine/check.h"
#include "tensor/access.h"
#include "tensor/node.h"

namespace lode {
namespace {

std::string within_quotes(std::string_view text) {
  std::string safe;
  for (const char letter : text) {
    if (letter == '"' || letter == '\\') safe += '\\';
    safe += letter == '&' ? "&amp;" : std::string(1, letter == '\n' ? ' ' : letter);
  }
  return safe;
}

}  // namespace

std::string graphviz(const Tensor& result, const std::map<std::string, Tensor>& names) {
  using detail::Node;
  require(result.requires_grad(),
          "graphviz: the tensor depends on no leaf, or was computed in a NoGradScope");
  std::unordered_map<const Node*, std::string_view> labels;
  for (const auto& [name, tensor] : names) labels.emplace(detail::TensorAccess::node(tensor).get(), name);

  std::unordered_map<const Node*, std::size_t> numbers;
  std::string text = "digraph {\n";
  for (const std::shared_ptr<Node>& node : inputs_first(detail::TensorAccess::node(result))) {
    const std::size_t number = numbers.size();
    numbers[node.get()] = number;
    const std::string_view label = labels.emplace(node.get(), node->name).first->second;
    text += fmt::format("  {} [label=\"{} {}\"{}];\n", number, within_quotes(label), node->shape.text(),
                        node->is_leaf ? ", shape=box" : "");
    for (const std::shared_ptr<Node>& input : node->history.inputs) {
      if (input != nullptr) text += fmt::format("  {} -> {};\n", numbers.at(input.get()), number);
    }
  }
  return text + "}\n";
}

}  // namespace lode
