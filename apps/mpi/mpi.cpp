// MPI only copies here, and never adds: the order of its sums is its own choice. An error in any of these
// calls ends all processes, with MPI's own message.

#include <mpi.h>

#include <algorithm>
#include <exception>
#include <limits>

#include "cli/launch.h"
#include "engine/check.h"
#include "nn/process_group.h"

namespace lode {
namespace {

constexpr std::size_t kMaxCount = std::numeric_limits<int>::max();

int count_of(std::size_t bytes) {
  require(bytes <= kMaxCount, "MPI cannot send {} bytes at once", bytes);
  return static_cast<int>(bytes);
}

class MpiTransport final : public Transport {
 public:
  MpiTransport() {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
    // Other threads compute and load samples meanwhile, although only this one calls MPI.
    require(provided >= MPI_THREAD_FUNNELED,
            "this MPI does not allow a program to have threads (MPI_THREAD_FUNNELED). Use one that was built "
            "with "
            "support for them, or run Lode without mpirun");
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    MPI_Comm_size(MPI_COMM_WORLD, &size_);
  }
  // After an error the others may be waiting elsewhere. If this process just exits, mpirun ends them.
  ~MpiTransport() override {
    if (std::uncaught_exceptions() == 0) MPI_Finalize();
  }
  MpiTransport(const MpiTransport&) = delete;
  MpiTransport& operator=(const MpiTransport&) = delete;

  int rank() const override { return rank_; }
  int size() const override { return size_; }

  void broadcast(std::span<std::byte> bytes, int root) override {
    while (!bytes.empty()) {
      const std::size_t piece = std::min(bytes.size(), kMaxCount);
      MPI_Bcast(bytes.data(), count_of(piece), MPI_BYTE, root, MPI_COMM_WORLD);
      bytes = bytes.subspan(piece);
    }
  }

  void all_gather(std::span<const std::byte> own, std::span<std::byte> all) override {
    const int count = count_of(own.size());
    MPI_Allgather(own.data(), count, MPI_BYTE, all.data(), count, MPI_BYTE, MPI_COMM_WORLD);
  }

  void all_to_all(std::span<const std::byte> outgoing, std::span<std::byte> incoming) override {
    const int count = count_of(outgoing.size() / size_);
    MPI_Alltoall(outgoing.data(), count, MPI_BYTE, incoming.data(), count, MPI_BYTE, MPI_COMM_WORLD);
  }

 private:
  int rank_ = 0;
  int size_ = 1;
};

}  // namespace

Launch join_launch() {
  Launch launch = {std::make_shared<MpiTransport>()};
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  MPI_Comm_rank(machine, &launch.local_rank);
  MPI_Comm_size(machine, &launch.local_size);
  MPI_Comm_free(&machine);
  return launch;
}

}  // namespace lode
