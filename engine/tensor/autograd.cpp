#include <lode/engine/autograd.h>
#include <lode/engine/elementwise.h>

#include <algorithm>
#include <string>
#include <unordered_map>
#include <unordered_set>
#include <utility>

#include "engine/arguments.h"
#include "engine/check.h"
#include "engine/profile.h"
#include "tensor/access.h"
#include "tensor/node.h"

namespace lode {
namespace detail {

// The outermost destructor frees all histories in a loop, since recursion would overflow on a long chain.
Node::~Node() {
  thread_local std::vector<History>* queue = nullptr;
  if (queue != nullptr) {
    queue->push_back(std::move(history));
    return;
  }
  std::vector<History> pending;
  queue = &pending;
  history = {};
  while (!pending.empty()) {
    const History next = std::move(pending.back());
    pending.pop_back();
  }
  queue = nullptr;
}

std::vector<std::shared_ptr<Node>> inputs_first(const std::shared_ptr<Node>& root) {
  std::vector<std::shared_ptr<Node>> order;
  std::unordered_set<const Node*> seen = {root.get()};
  std::vector<std::pair<std::shared_ptr<Node>, std::size_t>> path = {{root, 0}};  // Each with its next input.
  while (!path.empty()) {
    auto& [node, next] = path.back();
    if (next == node->history.inputs.size()) {
      order.push_back(std::move(node));
      path.pop_back();
    } else if (const auto& input = node->history.inputs[next++];
               input != nullptr && seen.insert(input.get()).second) {
      path.emplace_back(input, 0);
    }
  }
  return order;
}

}  // namespace detail

namespace {

using detail::Node;
using detail::TensorAccess;

bool& recording() {
  thread_local bool value = true;
  return value;
}

void require_fits(std::string_view source, const Tensor& gradient, const Node& node) {
  if (gradient.shape() == node.shape && gradient.dtype() == node.dtype && gradient.device() == node.device)
    return;
  fail("{}: a gradient is {} {} on {}, but its tensor is {} {} on {}", source, name_of(gradient.dtype()),
       gradient.shape().text(), gradient.device().name(), name_of(node.dtype), node.shape.text(),
       node.device.name());
}

void accumulate(Tensor& total, Tensor part) {
  total = total.defined() ? total + part : std::move(part);
}

/// The gradients that nodes have received so far from their uses.
using Received = std::unordered_map<const Node*, Tensor>;

void pass_through(Node& node, const Tensor& gradient, Received& received) {
  require(node.history.derivative != nullptr,
          "backward: the graph through '{}' was freed by an earlier backward; compute the loss again",
          node.name);
  const Node::History history = std::exchange(node.history, {});
  const ProfileScope profile(node.name, node.device, " backward");
  const std::vector<Tensor> parts = history.derivative(gradient.contiguous());
  require(parts.size() == history.inputs.size(), "{}: its derivative gave {} gradients for {} inputs",
          node.name, parts.size(), history.inputs.size());
  for (std::size_t index = 0; index < parts.size(); ++index) {
    const std::shared_ptr<Node>& input = history.inputs[index];
    if (input == nullptr || !parts[index].defined()) continue;
    require_fits(node.name, parts[index], *input);
    accumulate(received[input.get()], parts[index].detach());
  }
}

}  // namespace

bool is_recording() {
  return recording();
}

NoGradScope::NoGradScope() : was_recording_(std::exchange(recording(), false)) {}

NoGradScope::~NoGradScope() {
  recording() = was_recording_;
}

Tensor record(std::string_view name, const Tensor& result, const std::vector<Tensor>& inputs,
              Derivative derivative) {
  require_defined(name, result);
  Tensor output = result.detach();
  if (!recording() || !is_real(output.dtype()) || std::ranges::none_of(inputs, &Tensor::requires_grad))
    return output;
  auto node = std::make_shared<Node>(name, output);
  for (const Tensor& input : inputs) node->history.inputs.push_back(TensorAccess::node(input));
  node->history.derivative = std::move(derivative);
  TensorAccess::node(output) = std::move(node);
  return output;
}

void backward(const Tensor& loss) {
  require_defined("backward", loss);
  if (loss.count() != 1)
    fail("backward: the loss must have one element, but its shape is {}", loss.shape().text());
  require(loss.requires_grad(), "backward: the loss depends on no leaf, or was computed in a NoGradScope");
  const NoGradScope no_grad;
  const std::shared_ptr<Node>& root = TensorAccess::node(loss);
  Received received = {{root.get(), Tensor::full(loss.shape(), 1, loss.dtype(), loss.device())}};
  for (std::vector<std::shared_ptr<Node>> order = inputs_first(root); !order.empty(); order.pop_back()) {
    Node& node = *order.back();
    Tensor gradient = std::exchange(received[&node], {});
    if (!gradient.defined()) continue;
    if (!node.is_leaf) {
      pass_through(node, gradient, received);
      continue;
    }
    // A caller may change a leaf's gradient in place, so it may not be a view that others hold.
    const bool is_own = gradient.is_contiguous() && !TensorAccess::is_shared(gradient);
    accumulate(node.gradient, is_own ? std::move(gradient) : gradient.clone());
  }
}

Tensor Tensor::as_leaf() const {
  require_real("as_leaf", *this);
  Tensor leaf = detach();
  leaf.node_ = std::make_shared<Node>("leaf", leaf);
  leaf.node_->is_leaf = true;
  return leaf;
}

Tensor Tensor::grad() const {
  require(node_ != nullptr && node_->is_leaf, "grad: only a leaf keeps a gradient; see as_leaf");
  return node_->gradient;
}

void Tensor::set_grad(const Tensor& gradient) const {
  require(node_ != nullptr && node_->is_leaf, "set_grad: only a leaf keeps a gradient; see as_leaf");
  if (gradient.defined()) require_fits("set_grad", gradient, *node_);
  node_->gradient = gradient.detach().contiguous();
}

}  // namespace lode
