// Takes the place of nccl.cpp in a build without NCCL.

#include "engine/check.h"
#include "engine/gpu_links.h"

namespace lode {

bool has_gpu_links() {
  return false;
}

std::string new_gpu_invitation() {
  fail("this build of Lode has no NCCL");
}

std::unique_ptr<GpuLinks> join_gpus(const std::string& /*invitation*/, int /*rank*/, int /*size*/,
                                    Device /*device*/) {
  fail("this build of Lode has no NCCL");
}

}  // namespace lode
