// Joins the other processes that an MPI launcher has started.
#pragma once

#include <shoal/host/base/descriptor.hpp>
#include <shoal/host/ensemble/communicator.hpp>

#include <cstdlib>
#include <memory>

namespace shoal {

/// How many processes a launcher says that it has started.
inline long launched_processes() {
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"})
    if (const std::string size = environment(name); !size.empty()) return std::strtol(size.c_str(), nullptr, 10);
  // Under srun alone, each task is its own program.
  return environment("PMIX_RANK").empty() ? 1 : std::strtol(environment("SLURM_STEP_NUM_TASKS").c_str(), nullptr, 10);
}

/// Null for a process on its own, in which case MPI is never started.
std::unique_ptr<Communicator> join_launch();

} // namespace shoal
