#pragma once

#include <lode/engine/detail/threads.h>

#include "engine/backend.h"

namespace lode {

/// Calls task(i) for each i in [0, count), where a task is a whole chain of operations on the device. The
/// CPU's threads each take whole tasks, which wastes less than sharing out small operations. With too few
/// tasks for that, and on a GPU, they run in turn. A task must set up any scope that it needs itself, since
/// those are a thread's own.
template <class Task>
void independent_tasks(Device device, std::int64_t count, const Task& task) {
  if (!backend(device).is_asynchronous() && 2 * count >= thread_count()) return parallel_tasks(count, task);
  for (std::int64_t index = 0; index < count; ++index) task(index);
}

}  // namespace lode
