// Takes the place of mpi.cpp in a build without MPI.

#include "cli/launch.h"
#include "engine/check.h"

namespace lode {

Launch join_launch() {
  fail(
      "mpirun started several processes, but this build of Lode has no MPI, so each would do all the work. "
      "Install Open MPI (libopenmpi-dev), and configure with -DLODE_MPI=ON");
}

}  // namespace lode
