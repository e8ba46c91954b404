#pragma once

#include <memory>

#include "apps/compute_options.h"
#include "nn/team.h"

namespace lode {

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
/// processes its own GPU and its share of the cores, and lets only the leader print.
class TeamScope {
 public:
  explicit TeamScope(const ComputeOptions& options);

  Device device() const { return compute_.device(); }
  const Team& team() const { return team_; }

 private:
  Launch launch_;
  ComputeScope compute_;
  Team team_;
};

}  // namespace lode
