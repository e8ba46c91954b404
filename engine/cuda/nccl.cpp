#include <nccl.h>

#include <cstring>
#include <exception>

#include "cuda/shared_library.h"
#include "engine/check.h"
#include "engine/cuda_stream.h"
#include "engine/gpu_links.h"

namespace lode {
namespace {

struct Nccl {
  cuda::SharedLibrary library{"NCCL", fmt::format("libnccl.so.{}", NCCL_MAJOR), LODE_NCCL_FOLDER};
  LODE_IMPORT(error_text, ncclGetErrorString);
  LODE_IMPORT(get_id, ncclGetUniqueId);
  LODE_IMPORT(join, ncclCommInitRank);
  LODE_IMPORT(leave, ncclCommDestroy);
  LODE_IMPORT(abandon, ncclCommAbort);
  LODE_IMPORT(begin_group, ncclGroupStart);
  LODE_IMPORT(end_group, ncclGroupEnd);
  LODE_IMPORT(send, ncclSend);
  LODE_IMPORT(receive, ncclRecv);
  LODE_IMPORT(all_gather, ncclAllGather);

  void check(ncclResult_t status, std::string_view action) const {
    if (status == ncclSuccess) return;
    fail("{} failed in NCCL: {}. Each process needs a GPU of its own. NCCL_DEBUG=WARN tells more", action,
         error_text(status));
  }
};

class NcclLinks final : public GpuLinks {
 public:
  NcclLinks(const ncclUniqueId& id, int rank, int size, Device device) : size_(size), device_(device) {
    cuda::compute_stream(device_);  // NCCL takes the GPU that is current.
    nccl_.check(nccl_.join(&peers_, size, id, rank), "joining the GPUs");
  }
  // Leaving in order waits for the others, which after an error here might never come.
  ~NcclLinks() override { (std::uncaught_exceptions() == 0 ? nccl_.leave : nccl_.abandon)(peers_); }
  NcclLinks(const NcclLinks&) = delete;
  NcclLinks& operator=(const NcclLinks&) = delete;

  void all_gather(const Tensor& own, const Tensor& all) override {
    nccl_.check(nccl_.all_gather(own.data<float>(), all.data<float>(), own.count(), ncclFloat32, peers_,
                                 cuda::compute_stream(device_)),
                "gathering");
  }

  // Outside a group, each send would wait for a receive that comes after the other side's own send.
  void all_to_all(const Tensor& outgoing, const Tensor& incoming) override {
    cudaStream_t stream = cuda::compute_stream(device_);
    const std::int64_t part = outgoing.count() / size_;
    nccl_.check(nccl_.begin_group(), "beginning an exchange");
    for (int peer = 0; peer < size_; ++peer) {
      nccl_.check(nccl_.send(outgoing.data<float>() + peer * part, part, ncclFloat32, peer, peers_, stream),
                  "sending");
      nccl_.check(
          nccl_.receive(incoming.data<float>() + peer * part, part, ncclFloat32, peer, peers_, stream),
          "receiving");
    }
    nccl_.check(nccl_.end_group(), "an exchange");
  }

 private:
  Nccl nccl_;
  int size_;
  Device device_;
  ncclComm_t peers_ = nullptr;
};

}  // namespace

bool has_gpu_links() {
  return true;
}

std::string new_gpu_invitation() {
  const Nccl nccl;
  ncclUniqueId id;
  nccl.check(nccl.get_id(&id), "inviting the GPUs");
  return {id.internal, sizeof id.internal};
}

std::unique_ptr<GpuLinks> join_gpus(const std::string& invitation, int rank, int size, Device device) {
  ncclUniqueId id;
  require(invitation.size() == sizeof id.internal, "join_gpus: this is no invitation");
  std::memcpy(id.internal, invitation.data(), sizeof id.internal);
  return std::make_unique<NcclLinks>(id, rank, size, device);
}

}  // namespace lode
