// Joins the other processes that an MPI launcher has started.
#pragma once

#include <shoal/host/base/descriptor.hpp>
#include <shoal/host/base/error.hpp>
#include <shoal/host/ensemble/scheduling/communicator.hpp>

#include <cstdlib>
#include <memory>

namespace shoal {

/// How many processes a launcher says that it has started.
inline long launched_processes() {
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"})
    if (const std::string size = environment(name); !size.empty()) return std::strtol(size.c_str(), nullptr, 10);
  return environment("PMIX_RANK").empty() ? 1 : std::strtol(environment("SLURM_STEP_NUM_TASKS").c_str(), nullptr, 10);
}

/// Whether a launcher has started this process, perhaps as its only one.
inline bool is_launched() {
  return !environment("OMPI_COMM_WORLD_SIZE").empty() || !environment("PMI_SIZE").empty() ||
         !environment("PMIX_RANK").empty();
}

/// For a command that ranks share, in a process that has no communicator. Without PMI, srun starts tasks that know
/// nothing of each other, so each would do all the work and write the same files.
inline void refuse_unconnected_tasks() {
  const long tasks = std::strtol(environment("SLURM_STEP_NUM_TASKS").c_str(), nullptr, 10);
  const bool has_launcher = !environment("OMPI_COMM_WORLD_SIZE").empty() || !environment("PMI_SIZE").empty();
  const bool in_shell = !environment("SLURM_PTY_PORT").empty(); // `srun --pty` gives the terminal to one task.
  if (tasks > 1 && !has_launcher && !in_shell && environment("SHOAL_INDEPENDENT_TASKS") != "1")
    throw Error("srun started " + std::to_string(tasks) +
                " tasks without PMI, so each would do the whole run. Use srun --mpi=pmix (`srun --mpi=list` shows the "
                "choices) or mpirun. If each task has a command of its own, set SHOAL_INDEPENDENT_TASKS=1");
}

/// Null for a process on its own, in which case MPI is never started.
std::unique_ptr<Communicator> join_launch();

} // namespace shoal
