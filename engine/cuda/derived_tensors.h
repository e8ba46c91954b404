#pragma once

#include <lode/engine/tensor.h>

#include <cstdint>
#include <list>
#include <memory>
#include <mutex>

namespace lode::cuda {

/// Keeps what has been worked out from a tensor for as long as that tensor lives, so that several products
/// can share it. Its user must call `forget` before a source changes.
class DerivedTensors {
 public:
  /// Undefined if nothing is kept. `form` tells apart what is derived from one source.
  Tensor find(const Tensor& source, int form = 0);
  void keep(const Tensor& source, const Tensor& derived, int form = 0);
  /// All that was derived from any view of this tensor's memory.
  void forget(const Tensor& changed);
  void clear();

 private:
  struct Entry {
    std::weak_ptr<std::byte> memory;
    const std::byte* first;
    Dims shape, strides;
    int form;
    Tensor derived;
  };

  void drop_orphans();

  std::mutex mutex_;
  std::list<Entry> entries_;
};

}  // namespace lode::cuda
