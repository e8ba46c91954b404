#include "nn/micro_batches.h"

#include <lode/engine/elementwise.h>

#include "engine/check.h"
#include "engine/running_statistics.h"
#include "nn/ordered_sum.h"

namespace lode {
namespace {

Tensor take_gradient(const Tensor& parameter) {
  const Tensor gradient = parameter.grad();
  parameter.set_grad({});
  return gradient.defined() ? gradient
                            : Tensor::zeros(parameter.shape(), parameter.dtype(), parameter.device());
}

}  // namespace

void run_micro_batches(const Module& module, std::int64_t count, const Team& team,
                       const std::function<void(std::int64_t)>& pass) {
  require(count > 0 && count % team.size() == 0,
          "{} micro-batches cannot be shared evenly among {} processes", count, team.size());
  if (count == 1) return pass(0);

  const NamedTensors parameters = module.parameters();
  const NamedTensors statistics = module.buffers();
  NamedTensors before;
  for (const auto& [name, statistic] : statistics) before.emplace(name, statistic.clone());

  const BatchesAtOnceScope pace(count);
  OrderedSum sum(team);
  for (std::int64_t number = team.rank(); number < count; number += team.size()) {
    for (const auto& [name, statistic] : statistics) statistic.copy_from(before.at(name));
    pass(number);
    std::vector<Tensor> term;
    for (const auto& [name, parameter] : parameters) term.push_back(take_gradient(parameter));
    for (const auto& [name, statistic] : statistics) term.push_back(statistic);
    sum.add(term);
  }

  const std::vector<Tensor> totals = sum.total();
  auto total = totals.begin();
  for (const auto& [name, parameter] : parameters) parameter.set_grad(*total++);
  for (const auto& [name, statistic] : statistics) statistic.copy_from(*total++ / static_cast<double>(count));
}

}  // namespace lode
