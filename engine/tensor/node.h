#pragma once

#include <lode/engine/autograd.h>

#include <memory>
#include <string>
#include <vector>

namespace lode::detail {

/// One tensor's place in the graph. Edges point from results to inputs, so the loss keeps the graph alive.
struct Node {
  struct History {
    std::vector<std::shared_ptr<Node>> inputs;  // Null for an input that needs no gradient.
    Derivative derivative;
  };

  Node(std::string_view operation, const Tensor& value)
      : name(operation), shape(value.shape()), dtype(value.dtype()), device(value.device()) {}
  ~Node();
  Node(const Node&) = delete;
  Node& operator=(const Node&) = delete;

  std::string name;
  Dims shape;
  DType dtype;
  Device device;
  bool is_leaf = false;
  History history;
  Tensor gradient;  // Of a leaf.
};

/// The nodes that `root` depends on, each after its inputs. The order follows from the graph's shape alone.
/// That of the nodes' creation would not do, since C++ lets each compiler choose which operand it evaluates
/// first.
std::vector<std::shared_ptr<Node>> inputs_first(const std::shared_ptr<Node>& root);

}  // namespace lode::detail
