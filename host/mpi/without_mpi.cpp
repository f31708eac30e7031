// A build without MPI, in which several ranks would each do all the work and write the same files.
#include <shoal/host/base/error.hpp>
#include <shoal/host/mpi/launch.hpp>

namespace shoal {

std::unique_ptr<Communicator> join_launch() {
  if (launched_processes() > 1)
    throw Error("this build has no MPI support; install an MPI library, such as libopenmpi-dev, and build again");
  return nullptr;
}

} // namespace shoal
