#pragma once

#include <lode/nn/module.h>

#include <cstdint>
#include <functional>

#include "nn/process_group.h"

namespace lode {

/// Calls `pass` for this process's share of `count` micro-batches, with each one's number. It must run the
/// module forward and backward. Afterwards, in every process, each parameter has the sum of its gradients,
/// and the running statistics have moved as by `count` batches that each had the mean of the batches'
/// statistics. The bits do not depend on the size of the process group, which must divide `count`.
void run_micro_batches(const Module& module, std::int64_t count, const ProcessGroup& group,
                       const std::function<void(std::int64_t number)>& pass);

}  // namespace lode
