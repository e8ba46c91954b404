#include "cli/launch.h"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <string_view>
#include <thread>

#include "cli/quiet.h"
#include "engine/check.h"
#include "nn/process_group.h"

namespace lode {
namespace {

// Open MPI sets the first, and MPICH the second.
bool is_one_of_several() {
  return std::ranges::any_of(std::array{"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"}, [](const char* name) {
    const char* const size = std::getenv(name);
    return size != nullptr && std::string_view(size) != "1";
  });
}

Launch present_launch() {
  if (!is_one_of_several()) return {};
  Launch launch = join_launch();
  require(
      launch.transport->size() > 1,
      "this process cannot reach the others. Start them with the mpirun of the MPI that Lode was built with");
  return launch;
}

ComputeOptions share_of_machine(ComputeOptions options, const Launch& launch) {
  if (!launch.transport) return options;
  if (options.device == "cuda") options.device += ":" + std::to_string(launch.local_rank);
  const int cores = static_cast<int>(std::thread::hardware_concurrency());
  if (!options.threads) options.threads = std::clamp(cores / launch.local_size, 1, thread_count());
  options.profile = options.profile && launch.transport->rank() == 0;
  return options;
}

}  // namespace

ProcessScope::ProcessScope(const ComputeOptions& options)
    : launch_(present_launch()),
      compute_(share_of_machine(options, launch_)),
      group_(std::make_shared<ProcessGroup>(
          launch_.transport ? ProcessGroup(launch_.transport, compute_.device()) : ProcessGroup())) {
  set_quiet(!group_->is_main());
}

}  // namespace lode
