// NCCL's calls, as NVIDIA's header declares them. Each rank is a process with an emulator of its own, and a
// message is a file in the temporary folder.

#include <nccl.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <cstring>
#include <filesystem>
#include <memory>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "emulator/core/fault.h"
#include "emulator/core/memory.h"
#include "emulator/core/streams.h"
#include "emulator/emulator.h"
#include "engine/files.h"

// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
namespace emulator = lode::emulator;

struct ncclComm {
  std::string id;
  int rank;
  int size;
  int gpu;
  /// By peer: the messages so far.
  std::vector<int> sent = std::vector<int>(size);
  std::vector<int> received = std::vector<int>(size);
  bool is_down = emulator::settings().network_is_down;
  std::atomic<bool> is_blocked = false;
  std::atomic<bool> is_aborted = false;

  std::string file(int from, int to, int number) const {
    return id + "-" + std::to_string(from) + "-" + std::to_string(to) + "-" + std::to_string(number);
  }
  void post(int peer, std::string_view bytes) { lode::write_file(file(rank, peer, sent[peer]++), bytes); }
  std::string fetch(int peer) {
    const std::string path = file(peer, rank, received[peer]++);
    for (int waited = 0; !std::filesystem::exists(path); ++waited) {
      if (waited == 300'000) throw emulator::Fault("a receive that no send matches");
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    std::string bytes = lode::read_file(path, 1 << 30);
    std::filesystem::remove(path);
    return bytes;
  }
};

namespace {

struct Transfer {
  ncclComm_t comm;
  cudaStream_t stream;
  int peer;
  std::size_t bytes;
  /// One of them is null.
  const void* source;
  void* target;
};

thread_local int open_groups = 0;
thread_local std::vector<Transfer> grouped;

// A group's transfers do not block each other, so the sends can all go first.
void run(const std::vector<Transfer>& transfers) {
  if (ncclComm& comm = *transfers.front().comm; comm.is_down) {
    // As on a GPU, the stream stands still until the communicator is aborted, and then goes on without a
    // word.
    comm.is_blocked = true;
    for (int waited = 0; !comm.is_aborted; ++waited) {
      if (waited == 20'000) throw emulator::Fault("a failed copy that nobody aborts");
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    for (const Transfer& transfer : transfers) {
      if (transfer.target != nullptr) emulator::note_write(comm.gpu, transfer.target, transfer.bytes);
    }
    return;
  }
  for (const auto& [comm, stream, peer, bytes, source, target] : transfers) {
    if (source == nullptr) continue;
    emulator::note_read(comm->gpu, source, bytes);
    comm->post(peer, {static_cast<const char*>(source), bytes});
  }
  for (const auto& [comm, stream, peer, bytes, source, target] : transfers) {
    if (target == nullptr) continue;
    const std::string message = comm->fetch(peer);
    if (message.size() != bytes) throw emulator::Fault("a send and its receive have different counts");
    emulator::note_write(comm->gpu, target, bytes);
    std::memcpy(target, message.data(), bytes);
  }
}

ncclResult_t add_to_group(const Transfer& transfer, ncclDataType_t type) {
  const auto held = emulator::lock();
  if (type != ncclFloat32 || transfer.peer < 0 || transfer.peer >= transfer.comm->size ||
      transfer.comm->gpu != emulator::current_gpu() || !emulator::is_usable(transfer.stream))
    return ncclInvalidArgument;
  // A lone send blocks the GPU until it is received, which Lode never means.
  if (open_groups == 0 || (!grouped.empty() && grouped.front().stream != transfer.stream))
    return ncclInvalidUsage;
  grouped.push_back(transfer);
  return ncclSuccess;
}

}  // namespace

const char* ncclGetErrorString(ncclResult_t status) {
  if (status == ncclRemoteError) return "remote process exited or there was a network error";
  return status == ncclInvalidUsage ? "invalid usage" : "invalid argument";
}

ncclResult_t ncclGetUniqueId(ncclUniqueId* id) {
  static int made = 0;
  const std::string name = std::filesystem::temp_directory_path() /
                           ("lode-nccl-" + std::to_string(getpid()) + "-" + std::to_string(made++));
  *id = {};
  return name.copy(id->internal, sizeof id->internal - 1) == name.size() ? ncclSuccess : ncclSystemError;
}

ncclResult_t ncclCommInitRank(ncclComm_t* comm, int size, ncclUniqueId id, int rank) {
  if (rank < 0 || rank >= size) return ncclInvalidArgument;
  std::unique_ptr<ncclComm> made(new ncclComm{id.internal, rank, size, emulator::current_gpu()});
  ncclComm& joined = *made;
  const std::string gpu = std::to_string(joined.gpu);
  for (int peer = 0; peer < size; ++peer) joined.post(peer, gpu);
  int users = 0;
  for (int peer = 0; peer < size; ++peer) users += joined.fetch(peer) == gpu ? 1 : 0;
  if (users > 1) return ncclInvalidUsage;
  *comm = made.release();
  return ncclSuccess;
}

ncclResult_t ncclCommDestroy(ncclComm_t comm) {
  const auto held = emulator::lock();
  emulator::wait_for_all();
  delete comm;
  return ncclSuccess;
}

// Queued work may still name it, so it stays.
ncclResult_t ncclCommAbort(ncclComm_t comm) {
  comm->is_aborted = true;
  return ncclSuccess;
}

ncclResult_t ncclCommGetAsyncError(ncclComm_t comm, ncclResult_t* status) {
  *status = comm->is_blocked ? ncclRemoteError : ncclSuccess;
  return ncclSuccess;
}

ncclResult_t ncclGroupStart() {
  ++open_groups;
  return ncclSuccess;
}

ncclResult_t ncclGroupEnd() {
  if (open_groups == 0) return ncclInvalidUsage;
  if (--open_groups > 0 || grouped.empty()) return ncclSuccess;
  const auto held = emulator::lock();
  cudaStream_t stream = grouped.front().stream;
  stream->queue.push_back({"NCCL", [transfers = std::exchange(grouped, {})] { run(transfers); }});
  return ncclSuccess;
}

ncclResult_t ncclSend(const void* source, std::size_t count, ncclDataType_t type, int peer, ncclComm_t comm,
                      cudaStream_t stream) {
  return add_to_group({comm, stream, peer, count * sizeof(float), source, nullptr}, type);
}

ncclResult_t ncclRecv(void* target, std::size_t count, ncclDataType_t type, int peer, ncclComm_t comm,
                      cudaStream_t stream) {
  return add_to_group({comm, stream, peer, count * sizeof(float), nullptr, target}, type);
}

ncclResult_t ncclAllGather(const void* own, void* all, std::size_t count, ncclDataType_t type,
                           ncclComm_t comm, cudaStream_t stream) {
  ncclResult_t status = ncclGroupStart();
  for (int peer = 0; status == ncclSuccess && peer < comm->size; ++peer) {
    status = ncclSend(own, count, type, peer, comm, stream);
    if (status == ncclSuccess)
      status = ncclRecv(static_cast<float*>(all) + peer * count, count, type, peer, comm, stream);
  }
  ncclGroupEnd();
  return status;
}
// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
