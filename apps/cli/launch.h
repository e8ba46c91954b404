#pragma once

#include <memory>

#include "cli/compute_options.h"

namespace lode {

class ProcessGroup;
class Transport;

/// This process's place among those that mpirun started.
struct Launch {
  std::shared_ptr<Transport> transport;
  /// Among those on this machine.
  int local_rank = 0;
  int local_size = 1;
};

/// Starts MPI, which ends with the transport. In a build without MPI it fails.
Launch join_launch();

/// A ComputeScope for a command that several processes can share. Under mpirun it gives each of a machine's
/// processes its own GPU and its share of the cores, and lets only the main process print.
class ProcessScope {
 public:
  explicit ProcessScope(const ComputeOptions& options);

  Device device() const { return compute_.device(); }
  const ProcessGroup& group() const { return *group_; }

 private:
  Launch launch_;
  ComputeScope compute_;
  std::shared_ptr<const ProcessGroup> group_;
};

}  // namespace lode
