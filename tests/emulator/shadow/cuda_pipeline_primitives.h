#pragma once

// Shadows NVIDIA's asynchronous copies from global to shared memory.

#include <cuda_runtime.h>

// NOLINTBEGIN(readability-identifier-naming): CUDA's names.

inline void __pipeline_memcpy_async(void* target, const void* source, std::size_t size_and_alignment) {
  lode::emulator::begin_copy(target, source, size_and_alignment);
}
inline void __pipeline_commit() {
  lode::emulator::commit_copies();
}
inline void __pipeline_wait_prior(std::size_t groups) {
  lode::emulator::finish_copies(groups);
}

// NOLINTEND(readability-identifier-naming)
