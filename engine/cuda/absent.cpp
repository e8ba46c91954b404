// With nccl_absent.cpp, takes the place of this whole folder in a build without CUDA.

#include "cuda/backend.h"
#include "engine/check.h"

namespace lode::cuda {

Backend& backend(Device device) {
  fail("cannot use {}: this build of Lode has no CUDA support, since {}. Use the cpu, or see docs/cuda.md",
       device.name(), LODE_WHY_NO_CUDA);
}

}  // namespace lode::cuda
