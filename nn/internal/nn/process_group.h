#pragma once

// The processes that share one piece of work. All of them must make the same calls in the same order.

#include <lode/engine/tensor.h>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

namespace lode {

class GpuLinks;

/// Carries bytes between the processes' host memories, as MPI does. Their sizes are the same in each.
class Transport {
 public:
  virtual ~Transport() = default;

  virtual int rank() const = 0;
  virtual int size() const = 0;

  /// Overwrites the bytes with those of the process `root`.
  virtual void broadcast(std::span<std::byte> bytes, int root) = 0;
  /// Fills `all` with the `own` of each process in turn.
  virtual void all_gather(std::span<const std::byte> own, std::span<std::byte> all) = 0;
  /// Both have an equal part for each process. Part j of process i arrives as part i at process j.
  virtual void all_to_all(std::span<const std::byte> outgoing, std::span<std::byte> incoming) = 0;
};

/// Copies of a ProcessGroup share its connections.
class ProcessGroup {
 public:
  /// This process alone.
  ProcessGroup() = default;
  /// Tensors on a GPU travel by NCCL if the build has it, and all else by the transport.
  ProcessGroup(std::shared_ptr<Transport> transport, Device device);

  int rank() const { return rank_; }
  int size() const { return size_; }
  /// The main process alone writes files.
  bool is_main() const { return rank_ == 0; }
  /// Items are dealt out in turn, like cards.
  bool owns(std::int64_t item) const { return item % size_ == rank_; }

  /// Returns once all have called it.
  void barrier() const { any(false); }
  bool any(bool own) const;
  /// The bytes that one process passes. Those of the others are ignored.
  std::string from(int rank, std::string own) const;
  std::string from_main(std::string own) const { return from(0, std::move(own)); }

  /// Each process has filled the vector `list` of the items that it owns. Afterwards all have all of them.
  template <class Item, class List = std::identity>
  void share(std::vector<Item>& items, const List& list = {}) const;

  // These take float32 vectors, and do what the Transport's do.
  Tensor all_gather(const Tensor& own) const;
  Tensor all_to_all(const Tensor& outgoing) const;

 private:
  std::shared_ptr<Transport> transport_;
  std::shared_ptr<GpuLinks> gpu_links_;
  int rank_ = 0;
  int size_ = 1;
};

// A message holds, for each of its owner's items, the length of the list and then its bytes.
template <class Item, class List>
void ProcessGroup::share(std::vector<Item>& items, const List& list) const {
  using Value = typename std::remove_cvref_t<std::invoke_result_t<List, Item&>>::value_type;
  static_assert(std::is_trivially_copyable_v<Value>);
  for (int owner = 0; size_ > 1 && owner < size_; ++owner) {
    std::string message;
    for (std::size_t index = owner; owner == rank_ && index < items.size(); index += size_) {
      const std::vector<Value>& values = std::invoke(list, items[index]);
      const std::size_t length = values.size();
      message.append(reinterpret_cast<const char*>(&length), sizeof length);
      message.append(reinterpret_cast<const char*>(values.data()), length * sizeof(Value));
    }
    message = from(owner, std::move(message));
    std::size_t place = 0;
    for (std::size_t index = owner; index < items.size(); index += size_) {
      std::size_t length = 0;
      place += message.copy(reinterpret_cast<char*>(&length), sizeof length, place);
      std::vector<Value>& values = std::invoke(list, items[index]);
      values.resize(length);
      place += message.copy(reinterpret_cast<char*>(values.data()), length * sizeof(Value), place);
    }
  }
}

}  // namespace lode
