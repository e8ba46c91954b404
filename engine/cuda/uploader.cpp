#include "cuda/uploader.h"

#include <lode/engine/detail/threads.h>

#include <algorithm>
#include <cstring>

namespace lode::cuda {
namespace {

constexpr std::int64_t kSegments = 8;
constexpr std::int64_t kSegmentBytes = 4 << 20;
constexpr std::int64_t kLargePiece = 64 << 10;  // Below this, a second copy costs more than overlap saves.

}  // namespace

Uploader::Uploader(const Gpu& gpu)
    : gpu_(gpu),
      stream_(gpu.new_stream()),
      arrived_(gpu.new_event(cudaEventDisableTiming)),
      pinned_(nullptr, cudaFreeHost),
      twin_(nullptr, cudaFree) {
  void* memory = nullptr;
  gpu.check(cudaHostAlloc(&memory, kSegments * kSegmentBytes, cudaHostAllocDefault), "pinning host memory");
  pinned_.reset(memory);
  gpu.check(cudaMalloc(&memory, kSegments * kSegmentBytes), "allocating the upload buffer");
  twin_.reset(memory);
  for (int segment = 0; segment < kSegments; ++segment)
    consumed_.push_back(gpu.new_event(cudaEventDisableTiming));
}

void Uploader::upload(const std::byte* host, std::byte* block, std::int64_t bytes) {
  const std::scoped_lock lock(mutex_);
  for (std::int64_t done = 0; done < bytes; done += kSegmentBytes)
    send_piece(host + done, block + done, std::min(kSegmentBytes, bytes - done));
}

std::int64_t Uploader::reserve(std::int64_t bytes) {
  if (used_ + bytes > kSegmentBytes) {
    gpu_.check(cudaEventRecord(consumed_[segment_].get(), gpu_.stream()), "marking an upload");
    segment_ = (segment_ + 1) % kSegments;
    used_ = 0;
    // This waits only if the host is a whole ring ahead. An event never recorded counts as complete.
    gpu_.check(cudaEventSynchronize(consumed_[segment_].get()), "waiting for an upload");
  }
  const std::int64_t offset = segment_ * kSegmentBytes + used_;
  used_ += round_up(bytes, 256);
  return offset;
}

void Uploader::send_piece(const std::byte* host, std::byte* block, std::int64_t bytes) {
  cudaStream_t compute = gpu_.stream();
  const std::int64_t offset = reserve(bytes);
  std::byte* const staged = static_cast<std::byte*>(pinned_.get()) + offset;
  std::memcpy(staged, host, bytes);
  const auto check = [&](cudaError_t status) { gpu_.check(status, "copying to the GPU"); };
  if (bytes < kLargePiece) {
    check(cudaMemcpyAsync(block, staged, bytes, cudaMemcpyHostToDevice, compute));
    return;
  }
  std::byte* const landed = static_cast<std::byte*>(twin_.get()) + offset;
  check(cudaMemcpyAsync(landed, staged, bytes, cudaMemcpyHostToDevice, stream_.get()));
  check(cudaEventRecord(arrived_.get(), stream_.get()));
  check(cudaStreamWaitEvent(compute, arrived_.get(), 0));
  check(cudaMemcpyAsync(block, landed, bytes, cudaMemcpyDeviceToDevice, compute));
}

}  // namespace lode::cuda
