// Gets a run its first workers. Unless all devices give the same bits, its ranks and the parts before and after a
// checkpoint use one kind of device.
#pragma once

#include <shoal/host/ensemble/scheduling/backend.hpp>
#include <shoal/host/ensemble/scheduling/communicator.hpp>

namespace shoal {

/// The kinds of device that have solved members of a run. The values are part of the checkpoint format.
enum class DeviceKinds : std::uint8_t { unknown, cpu, gpu, both };

/// Whether the kernel makes only operations that round alike on the CPU and the GPU.
bool has_portable_bits(const Plan& plan);

/// What is left of a run. Only the leader needs to know `members` and `kinds`.
struct Remainder {
  std::uint64_t members;
  std::size_t block;
  DeviceKinds kinds; ///< Of the members that are done.
};

struct Placement {
  Workers workers;
  CpuRole cpu_role = CpuRole::none; ///< If it leads, the workers are its own.
  std::size_t gpus_to_start = 0;    ///< Beside a CPU that leads.
};

/// All ranks call this together. It adds the workers' kind to `remainder.kinds`, and warns if that mixes devices
/// whose bits may differ.
Placement place(const Plan& plan, Remainder& remainder, Backend& backend, Communicator* communicator,
                const Monitor& monitor);

} // namespace shoal
