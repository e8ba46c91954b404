#include <algorithm>
#include <numeric>
#include <vector>

#include "emulator/core/device_calls.h"
#include "emulator/core/memory.h"
#include "emulator/core/streams.h"
#include "emulator/emulator.h"

namespace lode::emulator {
namespace {

/// CUB's two calls: without scratch memory it only says how much it needs. Like CUB, this reports an error
/// that an earlier call left uncollected.
cudaError_t queue(void* scratch, std::size_t& scratch_bytes, int count, cudaStream_t stream, Work work) {
  const auto held = lock();
  const std::size_t needed = 767 + static_cast<std::size_t>(count);
  if (scratch == nullptr) {
    scratch_bytes = needed;
    return reply();
  }
  if (!is_usable(stream)) return reply(cudaErrorInvalidResourceHandle);
  if (scratch_bytes < needed || count < 0) return reply(cudaErrorInvalidValue);
  stream->queue.push_back({work.name, [=] { note_scratch(stream->gpu, scratch, needed); }});
  stream->queue.push_back(std::move(work));
  return reply(last_error());
}

}  // namespace

cudaError_t sort_pairs(void* scratch, std::size_t& scratch_bytes, const std::int64_t* keys,
                       std::int64_t* sorted_keys, const std::int32_t* values, std::int32_t* sorted_values,
                       int count, int begin_bit, int end_bit, cudaStream_t stream) {
  if (begin_bit < 0 || end_bit <= begin_bit || end_bit > 64 || keys == sorted_keys || values == sorted_values)
    return cudaErrorInvalidValue;
  if (scratch != nullptr) ++counters().sorts;
  const auto sort = [=] {
    note_read(stream->gpu, keys, count * sizeof(*keys));
    note_read(stream->gpu, values, count * sizeof(*values));
    note_write(stream->gpu, sorted_keys, count * sizeof(*keys));
    note_write(stream->gpu, sorted_values, count * sizeof(*values));
    std::vector<std::pair<std::uint64_t, int>> order(count);
    for (int index = 0; index < count; ++index) {
      const std::uint64_t rising = static_cast<std::uint64_t>(keys[index]) ^ (1ULL << 63U);
      order[index] = {rising << (64 - end_bit) >> (64 - end_bit + begin_bit),
                      index};  // Other bits do not count.
    }
    std::sort(order.begin(), order.end());
    for (int index = 0; index < count; ++index) {
      sorted_keys[index] = keys[order[index].second];
      sorted_values[index] = values[order[index].second];
    }
  };
  return queue(scratch, scratch_bytes, count, stream, {"cub::DeviceRadixSort", sort});
}

cudaError_t inclusive_sum(void* scratch, std::size_t& scratch_bytes, const std::int32_t* values,
                          std::int32_t* sums, int count, cudaStream_t stream) {
  if (scratch != nullptr) ++counters().scans;
  const auto add_up = [=] {
    note_read(stream->gpu, values, count * sizeof(*values));
    note_write(stream->gpu, sums, count * sizeof(*values));
    std::partial_sum(values, values + count, sums);
  };
  return queue(scratch, scratch_bytes, count, stream, {"cub::DeviceScan", add_up});
}

}  // namespace lode::emulator
