#include "cuda/derived_tensors.h"

#include "tensor/access.h"

namespace lode::cuda {

using detail::TensorAccess;

Tensor DerivedTensors::find(const Tensor& source, int form) {
  const std::scoped_lock lock(mutex_);
  drop_orphans();
  // While a source lives, no other tensor can have its address.
  for (const Entry& entry : entries_) {
    if (entry.first == TensorAccess::memory(source).get() && entry.form == form &&
        entry.shape == source.shape() && entry.strides == source.strides())
      return entry.derived;
  }
  return {};
}

void DerivedTensors::keep(const Tensor& source, const Tensor& derived, int form) {
  // It would keep its own source alive.
  if (TensorAccess::share_block(source, derived)) return;
  const std::shared_ptr<std::byte>& memory = TensorAccess::memory(source);
  const std::scoped_lock lock(mutex_);
  drop_orphans();
  entries_.push_front({memory, memory.get(), source.shape(), source.strides(), form, derived});
}

void DerivedTensors::forget(const Tensor& changed) {
  const std::shared_ptr<std::byte>& memory = TensorAccess::memory(changed);
  const std::scoped_lock lock(mutex_);
  entries_.remove_if([&](const Entry& entry) {
    return !entry.memory.owner_before(memory) && !memory.owner_before(entry.memory);
  });
}

void DerivedTensors::clear() {
  const std::scoped_lock lock(mutex_);
  entries_.clear();
}

void DerivedTensors::drop_orphans() {
  entries_.remove_if([](const Entry& entry) { return entry.memory.expired(); });
}

}  // namespace lode::cuda
