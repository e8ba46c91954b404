#pragma once

// Shadows NVIDIA's header, so that a host compiler can build kernels. It offers only what Lode uses. In
// particular there is no atomic addition of real numbers.

#include <cuda_runtime_api.h>

#include <typeinfo>

#include "emulator/core/device_calls.h"

#undef __global__
#undef __device__
#undef __shared__
#undef __grid_constant__
#undef __launch_bounds__
#define __global__
#define __device__
#define __shared__ __thread  // Compiles only with `extern`, the one form that the emulator can check.
#define __grid_constant__
#define __launch_bounds__(threads, blocks)

// NOLINTBEGIN(readability-identifier-naming): CUDA's names.

template <class Kernel>
cudaError_t cudaLaunchKernelEx(const cudaLaunchConfig_t* config, void (*entry)(Kernel),
                               const Kernel& kernel) {
  struct Bound {
    Kernel kernel;
    void (*entry)(Kernel);
  };
  const auto run = [](const void* bound) {
    static_cast<const Bound*>(bound)->entry(static_cast<const Bound*>(bound)->kernel);
  };
  const std::shared_ptr<const void> bound(
      static_cast<const void*>(new Bound{kernel, entry}),
      static_cast<void (*)(const void*)>([](const void* owned) { delete static_cast<const Bound*>(owned); }));
  return lode::emulator::launch(*config, {typeid(Kernel).name(), run, bound, sizeof(Bound)});
}

template <class Kernel>
cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* attributes, void (*entry)(Kernel)) {
  return cudaFuncGetAttributes(attributes, reinterpret_cast<const void*>(entry));
}

inline void __syncthreads(int line = __builtin_LINE()) {
  lode::emulator::barrier(line);
}
inline int __popc(unsigned bits) {
  return __builtin_popcount(bits);
}
inline float __fmaf_rn(float a, float b, float c) {
  return __builtin_fmaf(a, b, c);
}

inline unsigned __shfl_xor_sync(unsigned mask, unsigned value, int lane_mask) {
  struct Offer {
    unsigned value, result;
    int lane_mask;
  } own = {value, 0, lane_mask};
  lode::emulator::meet_warp(mask, &own, [](void* const* offers) {
    for (int lane = 0; lane < lode::emulator::kLanes; ++lane) {
      auto& offer = *static_cast<Offer*>(offers[lane]);
      offer.result = static_cast<Offer*>(offers[(lane ^ offer.lane_mask) % lode::emulator::kLanes])->value;
    }
  });
  return own.result;
}

inline unsigned __ballot_sync(unsigned mask, int predicate) {
  unsigned own = predicate != 0 ? 1 : 0;
  lode::emulator::meet_warp(mask, &own, [](void* const* offers) {
    unsigned votes = 0;
    for (int lane = 0; lane < lode::emulator::kLanes; ++lane)
      votes |= *static_cast<unsigned*>(offers[lane]) << lane;
    for (int lane = 0; lane < lode::emulator::kLanes; ++lane) *static_cast<unsigned*>(offers[lane]) = votes;
  });
  return own;
}

// NOLINTEND(readability-identifier-naming)
