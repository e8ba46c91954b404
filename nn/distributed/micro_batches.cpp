#include "nn/micro_batches.h"

#include <lode/engine/elementwise.h>
#include <lode/engine/views.h>

#include "distributed/ordered_sum.h"
#include "engine/backend.h"
#include "engine/check.h"
#include "engine/running_statistics.h"

namespace lode {
namespace {

Tensor take_gradient(const Tensor& parameter) {
  const Tensor gradient = parameter.grad();
  parameter.set_grad({});
  return gradient.defined() ? gradient
                            : Tensor::zeros(parameter.shape(), parameter.dtype(), parameter.device());
}

/// Several tensors as one vector, so that a GPU needs one launch for all of them.
Tensor joined(std::span<const Tensor> tensors) {
  std::vector<Tensor> vectors;
  for (const Tensor& tensor : tensors) vectors.push_back(reshape(tensor, {tensor.count()}));
  return vectors.size() == 1 ? vectors.front().clone() : concatenate(vectors, 0);
}

void copy_back(const Tensor& vector, std::span<const Tensor> tensors) {
  std::vector<Tensor> parts;
  std::int64_t begin = 0;
  for (const Tensor& tensor : tensors) {
    parts.push_back(reshape(slice(vector, 0, begin, begin + tensor.count()), tensor.shape()));
    begin += tensor.count();
  }
  backend(vector.device()).copy_each(parts, tensors);
}

class FixedWeightsScope {
 public:
  explicit FixedWeightsScope(Device device) : backend_(backend(device)) { backend_.hold_weights(true); }
  ~FixedWeightsScope() { backend_.hold_weights(false); }
  FixedWeightsScope(const FixedWeightsScope&) = delete;
  FixedWeightsScope& operator=(const FixedWeightsScope&) = delete;

 private:
  Backend& backend_;
};

}  // namespace

void run_micro_batches(const Module& module, std::int64_t count, const ProcessGroup& group,
                       const std::function<void(std::int64_t)>& pass) {
  require(count > 0 && count % group.size() == 0,
          "{} micro-batches cannot be shared evenly among {} processes", count, group.size());
  const NamedTensors parameters = module.parameters();
  const FixedWeightsScope fixed(parameters.empty() ? Device() : parameters.begin()->second.device());
  if (count == 1) return pass(0);

  std::vector<Tensor> statistics;
  for (const auto& [name, statistic] : module.buffers()) statistics.push_back(statistic);
  const Tensor before = statistics.empty() ? Tensor() : joined(statistics);

  const BatchesAtOnceScope pace(count);
  OrderedSum sum(group);
  for (std::int64_t number = group.rank(); number < count; number += group.size()) {
    if (before.defined()) copy_back(before, statistics);
    pass(number);
    std::vector<Tensor> term;
    for (const auto& [name, parameter] : parameters) term.push_back(take_gradient(parameter));
    term.insert(term.end(), statistics.begin(), statistics.end());
    sum.add(term);
  }

  const std::vector<Tensor> totals = sum.total();
  auto total = totals.begin();
  for (const auto& [name, parameter] : parameters) parameter.set_grad(*total++);
  if (before.defined()) copy_back(joined({total, totals.end()}) / static_cast<double>(count), statistics);
}

}  // namespace lode
