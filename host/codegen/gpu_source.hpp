// The source that NVRTC compiles, and the choice of where its threads keep their numbers.
#pragma once

#include <shoal/host/codegen/functor.hpp>

namespace shoal {

enum class GpuMemory : std::uint8_t {
  registers,
  split,  ///< A step's own numbers are in registers, and the member waits in shared memory.
  shared, ///< All arrays are on a stack there, so a multiprocessor holds few threads.
  global,
};

/// Roughly how many members a multiprocessor's shared memory holds. An `architecture` is 90 for sm_90.
std::size_t members_in_shared_memory(const Functor& functor, int architecture);

/// The places that may suit the functor, fastest first. Only the assembler can tell whether its registers suffice.
std::vector<GpuMemory> gpu_memories_for(const Functor& functor, int architecture);

/// It defines the kernel `shoal_kernel`.
std::string cuda_source(const Functor& functor, GpuMemory memory);

} // namespace shoal
