#include <lode/engine/detail/cuda_stream.h>

#include <nccl.h>

#include <chrono>
#include <condition_variable>
#include <cstring>
#include <exception>
#include <mutex>
#include <thread>

#include "cuda/shared_library.h"
#include "engine/check.h"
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
  LODE_IMPORT(get_late_error, ncclCommGetAsyncError);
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
  NcclLinks(const ncclUniqueId& id, int rank, int size, Device device)
      : size_(size), device_(device), stream_(cuda::compute_stream(device)) {
    // NCCL takes the GPU that is current, which asking for its stream has made it.
    nccl_.check(nccl_.join(&peers_, size, id, rank), "joining the GPUs");
    watchdog_ = std::jthread([this](const std::stop_token& stop) { watch(stop); });
  }
  ~NcclLinks() override {
    // Leaving in order waits for the others, which after an error here might never come.
    const bool is_orderly = std::uncaught_exceptions() == 0;
    if (is_orderly) cudaStreamSynchronize(stream_);
    watchdog_ = {};
    if (failure_.empty()) (is_orderly ? nccl_.leave : nccl_.abandon)(peers_);
  }
  NcclLinks(const NcclLinks&) = delete;
  NcclLinks& operator=(const NcclLinks&) = delete;

  void all_gather(const Tensor& own, const Tensor& all) override {
    const std::unique_lock lock = lock_if_alive();
    nccl_.check(nccl_.all_gather(own.data<float>(), all.data<float>(), own.count(), ncclFloat32, peers_,
                                 cuda::compute_stream(device_)),
                "gathering");
  }

  // Outside a group, each send would wait for a receive that comes after the other side's own send.
  void all_to_all(const Tensor& outgoing, const Tensor& incoming) override {
    const std::unique_lock lock = lock_if_alive();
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
  std::unique_lock<std::mutex> lock_if_alive() {
    std::unique_lock lock(mutex_);
    require(failure_.empty(), "{}: {}", device_.name(), failure_);
    return lock;
  }

  // A copy that fails after it was queued, as when a peer or the network dies, blocks the GPU for good, and
  // with it the thread that computes. So another thread must look, and aborting sets both free.
  void watch(const std::stop_token& stop) {
    cudaSetDevice(device_.index);
    std::condition_variable_any pause;
    std::unique_lock lock(mutex_);
    while (
        !pause.wait_for(lock, stop, std::chrono::milliseconds(100), [&] { return stop.stop_requested(); })) {
      ncclResult_t status = ncclSuccess;
      if (const ncclResult_t asking = nccl_.get_late_error(peers_, &status); asking != ncclSuccess)
        status = asking;
      if (status == ncclSuccess) continue;
      failure_ = fmt::format(
          "a copy between the GPUs failed in NCCL: {}. Another process or the network may have died. "
          "NCCL_DEBUG=WARN tells more, and --resume continues the run",
          nccl_.error_text(status));
      cuda::declare_failed(device_, failure_);
      nccl_.abandon(peers_);
      return;
    }
  }

  Nccl nccl_;
  int size_;
  Device device_;
  cudaStream_t stream_;
  std::mutex mutex_;  // For the next two: a communicator takes one call at a time.
  ncclComm_t peers_ = nullptr;
  std::string failure_;
  std::jthread watchdog_;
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
