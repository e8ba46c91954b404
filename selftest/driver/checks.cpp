#include "driver/checks.h"

#include <lode/engine/ops.h>
#include <lode/engine/random.h>

#include <algorithm>
#include <cmath>

#include "engine/check.h"
#include "engine/digest.h"

namespace lode::selftest {
namespace {

DType type_of(const Input& input, DType real_type) {
  if (input.role == Input::Role::int32) return DType::int32;
  return input.role == Input::Role::int64 ? DType::int64 : real_type;
}

Tensor to_tensor(const Array& array, DType type, Device device) {
  return Tensor::from(array.values, array.shape).to(type).to(device);
}

Array to_array(const Tensor& tensor) {
  return {tensor.shape(), tensor.detach().to(Device{}).to_vector<double>()};
}

Tensor to_strided_tensor(const Array& array, DType type, Device device) {
  const int rank = array.shape.rank();
  Dims reversed;
  Dims block_shape;
  for (int axis = rank - 1; axis >= 0; --axis) {
    reversed.push_back(axis);
    block_shape.push_back(array.shape[axis] + 1);
  }
  Array block(block_shape);
  std::ranges::fill(block.values, is_real(type) ? NAN : 1e9);
  for_each_index(array.shape, [&](const Dims& index) {
    Dims place = index;
    for (int axis = 0; axis < rank; ++axis) place[axis] = index[rank - 1 - axis] + 1;
    block.at(place) = array.at(index);
  });
  Tensor view = to_tensor(block, type, device);
  for (int axis = 0; axis < rank; ++axis) view = slice(view, axis, 1, block_shape[axis]);
  return permute(view, reversed);
}

/// Sizes between 0.5 and 1.5, so that every element counts, with either sign.
Array random_weights(const Dims& shape, RandomKey key) {
  Array weights(shape);
  for (std::int64_t i = 0; i < weights.count(); ++i) {
    const double draw = 2 * key.uniform(i) - 1;
    weights[i] = static_cast<float>(draw + std::copysign(0.5, draw));
  }
  return weights;
}

Array result_weights(const Dims& shape, std::size_t result) {
  return random_weights(shape, RandomKey(1).fork(result));
}

/// Hands each result its weights as its gradient, through no other operation.
void backward_from(const Tensors& results, const Setting& setting) {
  std::vector<Tensor> sources;
  std::vector<Tensor> weights;
  for (std::size_t i = 0; i < results.size(); ++i) {
    const Tensor& result = results[i];
    if (!result.requires_grad()) continue;
    sources.push_back(result);
    weights.push_back(to_tensor(result_weights(result.shape(), i), result.dtype(), result.device()));
  }
  if (sources.empty()) return;
  const Tensor loss = to_tensor(Array({}), setting.type, setting.device);
  backward(record("weighted_results", loss, sources, [weights](const Tensor&) { return weights; }));
}

/// The allocator hands out the blocks of the previous run, which already hold the right answer. Poisoning
/// them makes an element that a kernel forgets to write show.
void poison_free_blocks(const Tensors& tensors) {
  for (const Tensor& tensor : tensors) {
    if (tensor.is_contiguous())
      tensor.copy_from(Tensor::full(tensor.shape(), is_real(tensor.dtype()) ? NAN : 1e9, tensor.dtype()));
  }
}

/// The weighted sum of the results' changes between a step of -step and one of +step.
double central_difference(const Case& description, std::size_t variable, const Array& direction,
                          double step) {
  const auto results_at = [&](double distance) {
    Tensors inputs;
    for (std::size_t i = 0; i < description.inputs.size(); ++i) {
      const Input& input = description.inputs[i];
      Array values = input.array;
      for (std::int64_t j = 0; i == variable && j < values.count(); ++j) values[j] += distance * direction[j];
      inputs.push_back(to_tensor(values, type_of(input, DType::float64), {}));
      if (i == variable) inputs.back() = inputs.back().as_leaf();
    }
    return description.call(inputs);
  };
  const Tensors below = results_at(-step);
  const Tensors above = results_at(step);
  double change = 0;
  for (std::size_t i = 0; i < above.size(); ++i) {
    // Such results as running statistics follow the inputs, but pass no gradient by design.
    if (!above[i].requires_grad()) continue;
    const Array weights = result_weights(above[i].shape(), i);
    const Array low = to_array(below[i]);
    const Array high = to_array(above[i]);
    for (std::int64_t j = 0; j < weights.count(); ++j) change += weights[j] * (high[j] - low[j]);
  }
  return change / (2 * step);
}

double length(const Array& array) {
  double squares = 0;
  for (const double value : array.values) squares += value * value;
  return std::sqrt(squares);
}

double worse(double error, double other) {
  return std::isfinite(other) ? std::max(error, other) : HUGE_VAL;
}

bool same_bits(const Arrays& a, const Arrays& b) {
  return std::ranges::equal(a, b, [](const Array& x, const Array& y) {
    return x.shape == y.shape && bytes_of(x.values) == bytes_of(y.values);
  });
}

}  // namespace

Outcome run(const Case& description, const Setting& setting) {
  Tensors inputs;
  for (const Input& input : description.inputs) {
    const auto make = setting.strided ? to_strided_tensor : to_tensor;
    const Tensor tensor = make(input.array, type_of(input, setting.type), setting.device);
    inputs.push_back(input.role == Input::Role::variable ? tensor.as_leaf() : tensor);
  }
  Tensors produced = description.call(inputs);
  backward_from(produced, setting);

  Outcome outcome;
  for (const Tensor& result : produced) outcome.results.push_back(to_array(result));
  for (std::size_t i = 0; i < inputs.size(); ++i) {
    const Input& input = description.inputs[i];
    if (to_array(inputs[i]).values != input.array.values)
      fail("{} changed its input {}", description.title(), i);
    if (input.role != Input::Role::variable) continue;
    const Tensor gradient = inputs[i].grad();
    if (!gradient.defined() || gradient.device() != setting.device || gradient.dtype() != setting.type) {
      fail("{} gave its input {} no gradient of the same type and device", description.title(), i);
    }
    outcome.gradients.push_back(to_array(gradient));
    produced.push_back(gradient);
  }
  poison_free_blocks(produced);
  return outcome;
}

Arrays reference_results(const Case& description) {
  Arrays inputs;
  for (const Input& input : description.inputs) inputs.push_back(input.array);
  return description.reference(inputs);
}

double difference(const Arrays& actual, const Arrays& expected) {
  if (!std::ranges::equal(actual, expected, {}, &Array::shape, &Array::shape)) return HUGE_VAL;
  double error = 0;
  for (std::size_t i = 0; i < actual.size(); ++i) {
    const Array& right = expected[i];
    if (right.count() == 0) continue;
    const double typical = length(right) / std::sqrt(static_cast<double>(right.count())) + 0.01;
    for (std::int64_t j = 0; j < right.count(); ++j) {
      error = worse(error, std::abs(actual[i][j] - right[j]) / (std::abs(right[j]) + typical));
    }
  }
  return error;
}

double finite_difference_error(const Case& description, const Arrays& gradients) {
  constexpr int kDirections = 2;
  // Short, so that no element crosses a kink such as ReLU's.
  constexpr double kStep = 1e-7;
  double error = 0;
  auto gradient = gradients.begin();
  for (std::size_t i = 0; i < description.inputs.size(); ++i) {
    if (description.inputs[i].role != Input::Role::variable) continue;
    if (gradient == gradients.end() || gradient->shape != description.inputs[i].array.shape) return HUGE_VAL;
    for (int trial = 0; trial < kDirections; ++trial) {
      const Array direction = random_weights(gradient->shape, RandomKey(2).fork(i).fork(trial));
      double slope = 0;
      for (std::int64_t j = 0; j < direction.count(); ++j) slope += (*gradient)[j] * direction[j];
      const double measured = central_difference(description, i, direction, kStep);
      error = worse(error, std::abs(slope - measured) / (length(*gradient) + 0.1));
    }
    ++gradient;
  }
  return error;
}

bool same_bits(const Outcome& a, const Outcome& b) {
  return same_bits(a.results, b.results) && same_bits(a.gradients, b.gradients);
}

}  // namespace lode::selftest
